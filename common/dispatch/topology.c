#include "dispatch/topology.h"

#include <assert.h>

#include "base/random.h"
#include "dispatch/sections.h"
#include "solver/program.h"
#include "wire/pack.h"

/* The wait for an acknowledgement starts at this and grows by half each time. So a neighbour of an
 * earlier release, which never answers, gets few messages in a step. */
static const double FIRST_RESEND_MS = 20, BACKOFF = 1.5;
enum {
    LONGEST_PATH = 10000 /* ties; more than a fleet has areas */
};

typedef struct {
    Tieline__PeerMessage *theirs; /* the neighbour's latest, or NULL */
    tl_bytes own;                 /* the packed Topology that it is to have */
    uint64_t revision;            /* counts the changes to `own` */
    bool is_acknowledged, owes_ack;
    tl_time resend_at;
    double resend_ms;
} topology_link;

struct tl_topology {
    const tl_job *run;
    uint64_t incarnation;
    tl_switch_state state;
    tl_sections found;
    int64_t switched_before; /* as in peer.proto */
    bool has_reported;
    tl_tie_error *errors, *borrowed; /* per branch */
    topology_link *links;
    tl_bytes outgoing;
};

static const tl_section *section_at(const tl_topology *t, int bus) {
    return &t->found.sections[t->found.section_of[bus]];
}

static Tieline__TieSupply *describe_tie(const tl_topology *t, int branch) {
    const tl_area *area = &t->run->area;
    const tl_section *section = section_at(t, tl_own_end(area, branch));
    Tieline__TieSupply *tie = TL_NEW(Tieline__TieSupply, 1);
    tieline__tie_supply__init(tie);
    tie->from_id = area->grid.buses[area->grid.branches[branch].from].id;
    tie->to_id = area->grid.buses[area->grid.branches[branch].to].id;
    tie->position = (Tieline__TieSupply__Position)t->state.positions[branch];
    tie->source = section->source;
    tie->unit = section->unit;
    if (section->tie != TL_NONE) {
        const Tieline__TieSupply *upstream = t->state.offers[section->tie];
        tie->path = TL_NEW(uint64_t, section->path_length);
        for (; upstream && tie->n_path < upstream->n_path; tie->n_path++) {
            tie->path[tie->n_path] = upstream->path[tie->n_path];
        }
        tie->path[tie->n_path++] = tl_tie_name(&area->grid, section->tie);
    }
    tl_tie_error_to_wire(&t->errors[branch], tl_grid_is_feeder(&area->grid) ? TL_PHASES : 1, tie);
    return tie;
}

/* The caller frees it with tieline__topology__free_unpacked. */
static Tieline__Topology *describe_link(const tl_topology *t, int k) {
    const tl_area_link *link = &t->run->area.links[k];
    Tieline__Topology *topology = TL_NEW(Tieline__Topology, 1);
    tieline__topology__init(topology);
    topology->switched_before = t->switched_before;
    topology->ties = TL_NEW(Tieline__TieSupply *, link->tie_count);
    for (int i = 0; i < link->tie_count; i++) {
        topology->ties[topology->n_ties++] = describe_tie(t, link->ties[i]);
    }
    return topology;
}

static void send_again(topology_link *link) {
    link->resend_at = -INFINITY;
    link->resend_ms = FIRST_RESEND_MS;
}

static void review(tl_topology *t) {
    tl_sections_clear(&t->found);
    t->found = tl_sections_find(&t->state);
    for (int k = 0; k < t->run->area.grid.branch_count; k++) {
        if (t->state.offers[k]) {
            tl_tie_error_borrow(&t->errors[k], t->state.offers[k], &t->borrowed[k]);
        }
    }
    for (int k = 0; k < t->run->area.link_count; k++) {
        topology_link *link = &t->links[k];
        Tieline__Topology *topology = describe_link(t, k);
        tl_bytes own = tl_pack(&topology->base);
        tieline__topology__free_unpacked(topology, NULL);
        if (own.size != link->own.size || memcmp(own.data, link->own.data, own.size) != 0) {
            link->revision++;
            link->is_acknowledged = false;
            send_again(link);
        }
        free(link->own.data);
        link->own = own;
    }
}

tl_topology *tl_topology_new(const tl_job *run, uint64_t incarnation) {
    const tl_grid *grid = &run->area.grid;
    assert(grid->horizon.period_count > 0);
    tl_topology *t = TL_NEW(tl_topology, 1);
    *t = (tl_topology){.run = run,
                       .incarnation = incarnation ? incarnation : 1,
                       .state = {&run->area, TL_NEW(tl_position, grid->branch_count),
                                 TL_NEW(bool, grid->generator_count),
                                 TL_NEW(const Tieline__TieSupply *, grid->branch_count)},
                       .errors = TL_NEW(tl_tie_error, grid->branch_count),
                       .borrowed = TL_NEW(tl_tie_error, grid->branch_count),
                       .links = TL_NEW(topology_link, run->area.link_count)};
    review(t);
    return t;
}

void tl_topology_free(tl_topology *t) {
    if (!t) {
        return;
    }
    for (int k = 0; k < t->run->area.link_count; k++) {
        tieline__peer_message__free_unpacked(t->links[k].theirs, NULL);
        free(t->links[k].own.data);
    }
    tl_sections_clear(&t->found);
    TL_FREE(t->state.positions, t->state.is_out_of_service, (void *)t->state.offers, t->errors,
            t->borrowed, t->links, t->outgoing.data, t);
}

/* A first report that a branch is as the job has it is no change. */
static bool has_moved(const tl_branch *branch, tl_position before, tl_position after) {
    tl_position normal = branch->is_open ? TL_POSITION_OPEN : TL_POSITION_CLOSED;
    return (before ? before : normal) != (after ? after : normal);
}

void tl_topology_report(tl_topology *t, const tl_position *positions, const bool *is_out_of_service,
                        int64_t step) {
    const tl_grid *grid = &t->run->area.grid;
    bool has_changed = false;
    for (int k = 0; k < grid->branch_count; k++) {
        has_changed |= has_moved(&grid->branches[k], t->state.positions[k], positions[k]);
        t->state.positions[k] = positions[k];
    }
    for (int g = 0; g < grid->generator_count; g++) {
        has_changed |= t->state.is_out_of_service[g] != is_out_of_service[g];
        t->state.is_out_of_service[g] = is_out_of_service[g];
    }
    if (has_changed && t->has_reported && step >= t->switched_before) {
        t->switched_before = step + 1;
    }
    t->has_reported = true;
    review(t);
}

void tl_topology_lend_errors(tl_topology *t, const tl_tie_error *own) {
    TL_COPY(t->errors, own, t->run->area.grid.branch_count);
    review(t);
}

void tl_topology_borrow_errors(const tl_topology *t, tl_tie_error *theirs) {
    TL_COPY(theirs, t->borrowed, t->run->area.grid.branch_count);
}

static bool is_sound(const Tieline__Topology *topology) {
    for (size_t i = 0; i < topology->n_ties; i++) {
        const Tieline__TieSupply *tie = topology->ties[i];
        if ((unsigned)tie->position > TL_POSITION_CLOSED ||
            (unsigned)tie->source >= TL_SOURCE_KINDS || tie->n_path > LONGEST_PATH) {
            return false;
        }
    }
    return true;
}

/* Both lists are in the same order, but one side's file may lack a tie that the other's has. */
static void match_offers(tl_topology *t, int k) {
    const tl_grid *grid = &t->run->area.grid;
    const tl_area_link *link = &t->run->area.links[k];
    const Tieline__Topology *theirs = t->links[k].theirs->topology;
    size_t next = 0;
    for (int i = 0; i < link->tie_count; i++) {
        const tl_branch *tie = &grid->branches[link->ties[i]];
        size_t at = next;
        while (at < theirs->n_ties && (theirs->ties[at]->from_id != grid->buses[tie->from].id ||
                                       theirs->ties[at]->to_id != grid->buses[tie->to].id)) {
            at++;
        }
        t->state.offers[link->ties[i]] = at < theirs->n_ties ? theirs->ties[at] : NULL;
        next = at < theirs->n_ties ? at + 1 : next;
    }
}

/* A message of another incarnation is taken whichever is the later. If it was a straggler, the
 * neighbour sees the wrong acknowledgement and sends its state again. */
bool tl_topology_receive(tl_topology *t, int sender, const Tieline__PeerMessage *message) {
    const tl_area *area = &t->run->area;
    int k = 0;
    while (k < area->link_count && area->links[k].neighbour != sender) {
        k++;
    }
    if (k == area->link_count || message->version != TL_PROTOCOL_VERSION ||
        message->job != t->run->id || message->sender != sender || message->receiver != area->id ||
        !is_sound(message->topology)) {
        return false;
    }
    topology_link *link = &t->links[k];
    if (link->theirs && message->incarnation == link->theirs->incarnation &&
        message->revision < link->theirs->revision) {
        return true;
    }
    bool is_new = !link->theirs || message->incarnation != link->theirs->incarnation;
    bool is_acknowledged =
        message->ack_incarnation == t->incarnation && message->ack_revision == link->revision;
    if (!is_acknowledged && link->is_acknowledged) {
        send_again(link);
    }
    link->is_acknowledged = is_acknowledged;
    link->owes_ack |= message->topology->wants_ack || is_new;
    tl_bytes copy = tl_pack(&message->base);
    tieline__peer_message__free_unpacked(link->theirs, NULL);
    link->theirs = tieline__peer_message__unpack(NULL, copy.size, copy.data);
    free(copy.data);
    match_offers(t, k);
    if (message->topology->switched_before > t->switched_before) {
        t->switched_before = message->topology->switched_before;
    }
    review(t);
    return true;
}

static tl_time due_at(const topology_link *link) {
    return link->owes_ack ? -INFINITY : link->is_acknowledged ? INFINITY : link->resend_at;
}

static void compose(tl_topology *t, int k) {
    const topology_link *link = &t->links[k];
    Tieline__PeerMessage message = TIELINE__PEER_MESSAGE__INIT;
    message.version = TL_PROTOCOL_VERSION;
    message.job = t->run->id;
    message.sender = t->run->area.id;
    message.receiver = t->run->area.links[k].neighbour;
    message.incarnation = t->incarnation;
    message.revision = link->revision;
    message.ack_incarnation = link->theirs ? link->theirs->incarnation : 0;
    message.ack_revision = link->theirs ? link->theirs->revision : 0;
    message.topology = describe_link(t, k);
    message.topology->wants_ack = !link->is_acknowledged;
    free(t->outgoing.data);
    t->outgoing = tl_pack(&message.base);
    tieline__topology__free_unpacked(message.topology, NULL);
}

bool tl_topology_next_message(tl_topology *t, tl_time now, tl_outgoing *out) {
    for (int k = 0; k < t->run->area.link_count; k++) {
        topology_link *link = &t->links[k];
        if (due_at(link) <= now) {
            compose(t, k);
            link->resend_ms *= link->owes_ack ? 1 : BACKOFF;
            link->resend_at = now + link->resend_ms;
            link->owes_ack = false;
            *out = (tl_outgoing){t->run->area.links[k].neighbour, t->outgoing};
            return true;
        }
    }
    return false;
}

tl_time tl_topology_deadline(const tl_topology *t) {
    tl_time deadline = INFINITY;
    for (int k = 0; k < t->run->area.link_count; k++) {
        deadline = fmin(deadline, due_at(&t->links[k]));
    }
    return deadline;
}

void tl_topology_retry(tl_topology *t) {
    for (int k = 0; k < t->run->area.link_count; k++) {
        send_again(&t->links[k]);
    }
}

static bool is_dead(const tl_section *section) {
    return section->source == TIELINE__TIE_SUPPLY__SOURCE__NONE;
}

static bool is_supply(const tl_topology *t, int branch) {
    const tl_section *section = section_at(t, tl_own_end(&t->run->area, branch));
    return section->tie == branch && section->source >= TIELINE__TIE_SUPPLY__SOURCE__GRID_FORMING &&
           section->offers[section->source] == 1;
}

uint64_t tl_topology_digest(const tl_topology *t) {
    uint64_t digest = 0;
    for (int k = 0; k < t->run->area.grid.branch_count; k++) {
        digest = tl_digest(tl_digest(digest, t->found.is_open[k]), is_supply(t, k));
    }
    for (int i = 0; i < t->run->area.own_bus_count; i++) {
        digest = tl_digest(tl_digest(digest, is_dead(section_at(t, i))),
                           (uint64_t)section_at(t, i)->generator);
    }
    return digest;
}

bool tl_topology_has_switched(const tl_topology *t, int64_t step) {
    return t->switched_before == step + 1;
}

/* On a feeder the unit becomes an ideal source, at 1 p.u. and the angles without load. */
static void form_grid(tl_grid *grid, int g) {
    tl_generator *unit = &grid->generators[g];
    tl_bus *bus = &grid->buses[unit->bus];
    bus->type = TL_BUS_REFERENCE;
    if (!unit->phases) {
        bus->vm_min = bus->vm_max =
            fmax(bus->vm_min, fmin(bus->vm_max, unit->vm_set > 0 ? unit->vm_set : 1));
        return;
    }
    bus->vm_min = 0;
    bus->vm_max = INFINITY;
    unit->phases->kind = TL_UNIT_SOURCE;
    for (int k = 0; k < unit->phases->count; k++) {
        double complex flat =
            tl_connection_voltage(unit->phases->connections[k], bus->phases->flat);
        unit->phases->emf[k] = flat / cabs(flat);
        TL_ZERO(unit->phases->z[k], TL_PHASES);
    }
}

void tl_topology_mark(const tl_topology *t, tl_area *area) {
    tl_grid *grid = &area->grid;
    assert(grid->branch_count == t->run->area.grid.branch_count);
    for (int i = 0; i < area->own_bus_count; i++) {
        const tl_section *section = section_at(t, i);
        grid->buses[i].is_dead = is_dead(section);
        bool has_own_reference =
            section->source == TIELINE__TIE_SUPPLY__SOURCE__REFERENCE && section->tie == TL_NONE;
        if (grid->buses[i].type == TL_BUS_REFERENCE && !has_own_reference) {
            grid->buses[i].type = TL_BUS_PQ; /* it has lost its imports */
        }
    }
    for (int g = 0; g < grid->generator_count; g++) {
        grid->horizon.devices[g].is_out_of_service = t->state.is_out_of_service[g];
        if (section_at(t, grid->generators[g].bus)->generator == g) {
            form_grid(grid, g);
        }
    }
    for (int k = 0; k < grid->branch_count; k++) {
        grid->branches[k].is_open = t->found.is_open[k];
        grid->branches[k].is_supply = is_supply(t, k);
    }
}

void tl_drop_idle_branches(tl_area *area) {
    tl_grid *grid = &area->grid;
    int kept = 0;
    for (int k = 0; k < grid->branch_count; k++) {
        if (grid->branches[k].is_open || grid->buses[tl_own_end(area, k)].is_dead) {
            free(grid->branches[k].phases);
        } else {
            grid->branches[kept++] = grid->branches[k];
        }
    }
    grid->branch_count = kept;
    tl_area_build_links(area);
}
