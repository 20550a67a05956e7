#include "wire/job.h"

#include "grid/check.h"
#include "grid/lookup.h"
#include "wire/horizon.h"
#include "wire/pack.h"
#include "wire/phases.h"

#include <math.h>
#include <stdio.h>

/* The fields that have one name and meaning in memory and on the wire, for copying either way. */
#define COPY_BUS(to, from)                                                                         \
    ((to)->id = (from)->id, (to)->row = (from)->row, (to)->zone = (from)->zone,                    \
     (to)->load_mw = (from)->load_mw, (to)->load_mvar = (from)->load_mvar,                         \
     (to)->shunt_mw = (from)->shunt_mw, (to)->shunt_mvar = (from)->shunt_mvar,                     \
     (to)->vm = (from)->vm, (to)->va_deg = (from)->va_deg, (to)->vm_min = (from)->vm_min,          \
     (to)->vm_max = (from)->vm_max, (to)->base_kv = (from)->base_kv)

#define COPY_GENERATOR(to, from)                                                                   \
    ((to)->row = (from)->row, (to)->p_mw = (from)->p_mw, (to)->q_mvar = (from)->q_mvar,            \
     (to)->vm_set = (from)->vm_set, (to)->p_min_mw = (from)->p_min_mw,                             \
     (to)->p_max_mw = (from)->p_max_mw, (to)->q_min_mvar = (from)->q_min_mvar,                     \
     (to)->q_max_mvar = (from)->q_max_mvar)

#define COPY_BRANCH(to, from)                                                                      \
    ((to)->row = (from)->row, (to)->r = (from)->r, (to)->x = (from)->x, (to)->b = (from)->b,       \
     (to)->rate_mva = (from)->rate_mva, (to)->tap = (from)->tap,                                   \
     (to)->shift_deg = (from)->shift_deg, (to)->angle_min_deg = (from)->angle_min_deg,             \
     (to)->angle_max_deg = (from)->angle_max_deg, (to)->schedule_mw = (from)->schedule_mw,         \
     (to)->schedule_mvar = (from)->schedule_mvar)

#define COPY_RECEDING(to, from)                                                                    \
    ((to)->steps = (from)->steps, (to)->horizon = (from)->horizon,                                 \
     (to)->repeats = (from)->repeats, (to)->starts_cold = (from)->starts_cold,                     \
     (to)->step_timeout_ms = (from)->step_timeout_ms, (to)->start_unix_ms = (from)->start_unix_ms, \
     (to)->step_ms = (from)->step_ms, (to)->deadline_ms = (from)->deadline_ms,                     \
     (to)->skew_ms = (from)->skew_ms)

/* Messages are built on the heap, so that protobuf-c can free them as it does unpacked ones. */
static void *new_message(const ProtobufCMessageDescriptor *descriptor) {
    void *message = tl_allocate(1, descriptor->sizeof_message);
    protobuf_c_message_init(descriptor, message);
    return message;
}

static tl_bytes pack_and_free(ProtobufCMessage *message) {
    tl_bytes bytes = tl_pack(message);
    protobuf_c_message_free_unpacked(message, NULL);
    return bytes;
}

static Tieline__Options *encode_options(const tl_options *options) {
    Tieline__Options *out = new_message(&tieline__options__descriptor);
    out->model = tl_strdup(options->model);
    out->method = tl_strdup(options->method);
    out->objective = (Tieline__Options__Objective)options->objective;
    out->ignore_line_limits = options->ignore_line_limits;
    out->tolerance = options->tolerance;
    if (options->receding.steps > 0) {
        out->rolling = new_message(&tieline__rolling__descriptor);
        COPY_RECEDING(out->rolling, &options->receding);
    }
    out->peer_timeout_ms = options->peer_timeout_ms;
    out->parameters = tl_strdup(options->parameters);
    out->trace = options->trace;
    return out;
}

static Tieline__Cost *encode_cost(const tl_cost *cost) {
    if (cost->kind == TL_COST_NONE) {
        return NULL;
    }
    Tieline__Cost *out = new_message(&tieline__cost__descriptor);
    if (cost->kind == TL_COST_PIECEWISE) {
        out->n_points = 2 * (size_t)cost->count;
        out->points = TL_CLONE(double, cost->values, out->n_points);
    } else {
        out->n_coefficients = (size_t)cost->count;
        out->coefficients = TL_CLONE(double, cost->values, cost->count);
    }
    return out;
}

/* Per bus, whether a closed branch ends there. The caller frees it. */
static bool *closed_ends(const tl_grid *grid) {
    bool *is_end = TL_NEW(bool, grid->bus_count);
    for (int k = 0; k < grid->branch_count; k++) {
        const tl_branch *branch = &grid->branches[k];
        if (!branch->is_open) {
            is_end[branch->from] = is_end[branch->to] = true;
        }
    }
    return is_end;
}

static void encode_buses(const tl_area *area, Tieline__Area *out) {
    bool *is_closed_end = closed_ends(&area->grid);
    out->open_far_buses = TL_NEW(Tieline__FarBus *, area->grid.bus_count);
    out->buses = TL_NEW(Tieline__Bus *, area->grid.bus_count);
    out->far_buses = TL_NEW(Tieline__FarBus *, area->grid.bus_count);
    for (int i = 0; i < area->grid.bus_count; i++) {
        const tl_bus *bus = &area->grid.buses[i];
        if (i < area->own_bus_count) {
            Tieline__Bus *own = new_message(&tieline__bus__descriptor);
            COPY_BUS(own, bus);
            own->phases = tl_bus_phases_to_wire(bus->phases);
            own->type = (Tieline__Bus__Type)bus->type;
            out->buses[out->n_buses++] = own;
        } else {
            Tieline__FarBus *far = new_message(&tieline__far_bus__descriptor);
            far->id = bus->id;
            far->area = bus->area;
            far->va_deg = bus->va_deg;
            far->phases = tl_bus_phases_to_wire(bus->phases);
            if (is_closed_end[i]) {
                out->far_buses[out->n_far_buses++] = far;
            } else {
                out->open_far_buses[out->n_open_far_buses++] = far;
            }
        }
    }
    free(is_closed_end);
}

static Tieline__Area *encode_area(const tl_area *area) {
    const tl_grid *grid = &area->grid;
    Tieline__Area *out = new_message(&tieline__area__descriptor);
    out->id = area->id;
    out->base_mva = grid->base_mva;
    out->has_costs = grid->has_costs;
    encode_buses(area, out);
    out->horizon = tl_horizon_to_wire(area);
    out->generators = TL_NEW(Tieline__Generator *, grid->generator_count);
    out->branches = TL_NEW(Tieline__Branch *, grid->branch_count);
    out->open_branches = TL_NEW(Tieline__Branch *, grid->branch_count);
    for (int g = 0; g < grid->generator_count; g++) {
        const tl_generator *source = &grid->generators[g];
        Tieline__Generator *generator = new_message(&tieline__generator__descriptor);
        COPY_GENERATOR(generator, source);
        generator->phases = tl_generator_phases_to_wire(source->phases);
        generator->bus = grid->buses[source->bus].id;
        generator->p_cost = encode_cost(&source->p_cost);
        generator->q_cost = encode_cost(&source->q_cost);
        out->generators[out->n_generators++] = generator;
    }
    for (int k = 0; k < grid->branch_count; k++) {
        const tl_branch *source = &grid->branches[k];
        Tieline__Branch *branch = new_message(&tieline__branch__descriptor);
        COPY_BRANCH(branch, source);
        branch->phases = tl_branch_phases_to_wire(source->phases);
        branch->from_bus = grid->buses[source->from].id;
        branch->to_bus = grid->buses[source->to].id;
        if (source->is_open) {
            out->open_branches[out->n_open_branches++] = branch;
        } else {
            out->branches[out->n_branches++] = branch;
        }
    }
    return out;
}

tl_bytes tl_options_pack(const tl_options *options) {
    return pack_and_free(&encode_options(options)->base);
}

tl_bytes tl_job_pack(const tl_job *job) {
    Tieline__Job *out = new_message(&tieline__job__descriptor);
    out->protocol_version = TL_PROTOCOL_VERSION;
    out->id = job->id;
    out->options = encode_options(&job->options);
    out->area = encode_area(&job->area);
    return pack_and_free(&out->base);
}

static bool decode_name(const char *what, const char *name, char *to, tl_error *error) {
    size_t length = strlen(name);
    if (length == 0 || length >= TL_NAME_SIZE ||
        strspn(name, "abcdefghijklmnopqrstuvwxyz0123456789-_") < length) {
        return tl_fail(error, "job: the %s's name is missing or malformed", what);
    }
    memcpy(to, name, length + 1);
    return true;
}

/* A shorter one vanishes when added to the clock, and the agent would step without a pause. */
static const double SHORTEST_TIMEOUT_MS = 1e-4;

static bool decode_receding(const Tieline__Rolling *in, tl_receding_options *receding,
                            tl_error *error) {
    if (!in) {
        return true;
    }
    COPY_RECEDING(receding, in);
    return (in->steps > 0 && in->horizon > 0 && in->step_timeout_ms >= SHORTEST_TIMEOUT_MS) ||
           tl_fail(error,
                   "job: the steps and the horizon must be positive, and the step timeout at least "
                   "%g ms",
                   SHORTEST_TIMEOUT_MS);
}

static bool decode_options(const Tieline__Options *in, tl_options *options, tl_error *error) {
    if (!in) {
        return tl_fail(error, "job: the options are missing or malformed");
    }
    if (in->objective != TIELINE__OPTIONS__OBJECTIVE__COST &&
        in->objective != TIELINE__OPTIONS__OBJECTIVE__LOSS) {
        return tl_fail(error, "job: objective %d is unknown", (int)in->objective);
    }
    if (!(in->tolerance > 0 && isfinite(in->tolerance) && in->peer_timeout_ms >= 1)) {
        return tl_fail(error, "job: the tolerance and the peer timeout must be positive numbers, "
                              "and the timeout at least 1 ms");
    }
    *options = (tl_options){.objective = (tl_objective)in->objective,
                            .ignore_line_limits = in->ignore_line_limits != 0,
                            .tolerance = in->tolerance,
                            .peer_timeout_ms = in->peer_timeout_ms,
                            .trace = in->trace != 0};
    return tl_options_set_parameters(options, in->parameters, error) &&
           decode_receding(in->rolling, &options->receding, error) &&
           decode_name("model", in->model, options->model, error) &&
           decode_name("method", in->method, options->method, error);
}

static bool decode_buses(const Tieline__Area *in, tl_grid *grid, tl_error *error) {
    for (size_t i = 0; i < in->n_buses; i++) {
        const Tieline__Bus *own = in->buses[i];
        if (own->type < TIELINE__BUS__TYPE__PQ || own->type > TIELINE__BUS__TYPE__REFERENCE) {
            return tl_fail(error, "job: bus %d has the unknown type %d", own->id, (int)own->type);
        }
        tl_bus *bus = TL_APPEND(grid->buses, grid->bus_count);
        COPY_BUS(bus, own);
        bus->phases = tl_bus_phases_from_wire(own->phases);
        bus->type = (tl_bus_type)own->type;
        bus->area = in->id;
    }
    for (size_t i = 0; i < in->n_far_buses + in->n_open_far_buses; i++) {
        const Tieline__FarBus *far =
            i < in->n_far_buses ? in->far_buses[i] : in->open_far_buses[i - in->n_far_buses];
        *TL_APPEND(grid->buses, grid->bus_count) =
            tl_boundary_bus_copy(far->id, far->area, far->va_deg);
        grid->buses[grid->bus_count - 1].phases = tl_bus_phases_from_wire(far->phases);
    }
    return true;
}

static bool decode_cost(const Tieline__Cost *in, tl_cost *cost) {
    if (!in) {
        return true;
    }
    if (in->n_points > 0) {
        *cost = (tl_cost){TL_COST_PIECEWISE, (int)(in->n_points / 2),
                          TL_CLONE(double, in->points, in->n_points)};
        return in->n_points % 2 == 0 && in->n_coefficients == 0;
    }
    if (in->n_coefficients > 0) {
        *cost = (tl_cost){TL_COST_POLYNOMIAL, (int)in->n_coefficients,
                          TL_CLONE(double, in->coefficients, in->n_coefficients)};
    }
    return true;
}

static bool decode_elements(const Tieline__Area *in, const tl_lookup *lookup, tl_grid *grid,
                            tl_error *error) {
    for (size_t g = 0; g < in->n_generators; g++) {
        const Tieline__Generator *source = in->generators[g];
        tl_generator *generator = TL_APPEND(grid->generators, grid->generator_count);
        COPY_GENERATOR(generator, source);
        generator->phases = tl_generator_phases_from_wire(source->phases);
        generator->bus = tl_lookup_find(lookup, source->bus);
        if (generator->bus < 0) {
            return tl_fail(error, "job: generator %d is at bus %d, which is not in the area",
                           source->row, source->bus);
        }
        if (!decode_cost(source->p_cost, &generator->p_cost) ||
            !decode_cost(source->q_cost, &generator->q_cost)) {
            return tl_fail(error, "job: a cost of generator %d is neither coefficients nor points",
                           source->row);
        }
    }
    for (size_t k = 0; k < in->n_branches + in->n_open_branches; k++) {
        tl_branch *branch = TL_APPEND(grid->branches, grid->branch_count);
        branch->is_open = k >= in->n_branches;
        const Tieline__Branch *source =
            branch->is_open ? in->open_branches[k - in->n_branches] : in->branches[k];
        COPY_BRANCH(branch, source);
        branch->phases = tl_branch_phases_from_wire(source->phases);
        branch->from = tl_lookup_find(lookup, source->from_bus);
        branch->to = tl_lookup_find(lookup, source->to_bus);
        if (branch->from < 0 || branch->to < 0) {
            return tl_fail(error, "job: branch %d-%d ends at a bus that is not in the area",
                           source->from_bus, source->to_bus);
        }
    }
    return true;
}

static bool decode_area(const Tieline__Area *in, tl_area *area, tl_error *error) {
    if (!in) {
        return tl_fail(error, "job: the area is missing");
    }
    char name[TL_NAME_SIZE];
    (void)snprintf(name, sizeof name, "area %d", in->id);
    *area = (tl_area){
        .id = in->id,
        .own_bus_count = (int)in->n_buses,
        .grid = {.name = tl_strdup(name),
                 .base_mva = in->base_mva,
                 .has_costs = in->has_costs != 0},
    };
    if (!decode_buses(in, &area->grid, error)) {
        return false;
    }
    tl_lookup lookup = tl_lookup_make(&area->grid);
    bool valid = decode_elements(in, &lookup, &area->grid, error) &&
                 tl_horizon_from_wire(in->horizon, area, error) && tl_area_check(area, error);
    free(lookup.entries);
    if (valid) {
        tl_area_build_links(area);
    }
    return valid;
}

static bool decode_job(const Tieline__Job *in, tl_job *job, tl_error *error) {
    if (in->protocol_version != TL_PROTOCOL_VERSION) {
        return tl_fail(error, "job: it is of protocol version %u, and this program speaks %d",
                       in->protocol_version, TL_PROTOCOL_VERSION);
    }
    job->id = in->id;
    return (in->id != 0 || tl_fail(error, "job: its id is missing")) &&
           decode_options(in->options, &job->options, error) &&
           decode_area(in->area, &job->area, error);
}

bool tl_options_unpack(tl_bytes bytes, tl_options *options, tl_error *error) {
    Tieline__Options *in = tieline__options__unpack(NULL, bytes.size, bytes.data);
    bool valid = decode_options(in, options, error);
    tieline__options__free_unpacked(in, NULL);
    return valid;
}

bool tl_job_unpack(tl_bytes bytes, tl_job *job, tl_error *error) {
    *job = (tl_job){0};
    Tieline__Job *in = tieline__job__unpack(NULL, bytes.size, bytes.data);
    bool valid = in ? decode_job(in, job, error) : tl_fail(error, "job: the message is malformed");
    tieline__job__free_unpacked(in, NULL);
    if (!valid) {
        tl_area_clear(&job->area);
    }
    return valid;
}
