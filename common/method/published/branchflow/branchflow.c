/* The method's steps. After the opening, tallies cross the tree until every bus knows it; then all
 * start at once, and each step is an iteration. */
#include "base/memory.h"
#include "method/published/branchflow/state.h"

static const tl_parameter PARAMETERS[] = {
    {"rho", TL_PARAMETER_NUMBER, .preset = "3", .least = 1e-6, .most = 1e3},
    {"penalty", TL_PARAMETER_CHOICE, .preset = "adaptive", .choices = "adaptive|fixed"},
    {"acceleration", TL_PARAMETER_CHOICE, .preset = "halpern", .choices = "halpern|none"},
    {"threshold", TL_PARAMETER_NUMBER, .preset = "1e-5", .least = 1e-12, .most = 1},
    {"stop", TL_PARAMETER_CHOICE, .preset = "optimal", .choices = "paper|optimal"},
    {0},
};

enum {
    TALLY_SIZE = sizeof(tl_tally) / sizeof(double),
    /* Steps per area, after which tallies that are not whole must be going round a loop. */
    LOOP_STEPS = 200,
    /* Far from the end, the ranks are measured only every so many steps. */
    RANK_STEPS = 32,
};

static bool check(const tl_options *options, const tl_grid *grid, tl_error *error) {
    (void)options;
    tl_radial radial;
    bool is_sound = tl_radial_make(grid, &radial, error);
    tl_radial_clear(&radial);
    return is_sound;
}

/* For each tie, a note has the sender's side of it, and then its offer. */
static int crossing_size(const tl_grid *grid) {
    return TALLY_SIZE + (tl_grid_is_feeder(grid) ? TL_MOST_ENTRIES : 4);
}

static int note_size(const tl_boundary *boundary) {
    return crossing_size(boundary->grid) * boundary->link->tie_count;
}

static tl_flow_line *tie_of(const tl_subproblem *s, int link, int tie, int *own_side) {
    const tl_branchflow *own = s->state;
    tl_flow_line *line = &own->lines[own->radial.line_of[s->area->links[link].ties[tie]]];
    *own_side = line->data->buses[0] >= s->area->own_bus_count;
    return line;
}

static void hear(tl_subproblem *s, int k) {
    const double *note = s->links[k].theirs.note;
    for (int t = 0, side = 0; t < s->area->links[k].tie_count; t++) {
        tl_flow_line *line = tie_of(s, k, t, &side);
        memcpy(&line->sides[!side], note, sizeof(tl_tally));
        TL_COPY(line->offers[!side], note + TALLY_SIZE, line->order * line->order);
        note += crossing_size(&s->area->grid);
    }
}

static void say(tl_subproblem *s, int k) {
    double *note = s->links[k].own.note;
    for (int t = 0, side = 0; t < s->area->links[k].tie_count; t++) {
        const tl_flow_line *line = tie_of(s, k, t, &side);
        memcpy(note, &line->sides[side], sizeof(tl_tally));
        TL_COPY(note + TALLY_SIZE, line->offers[side], line->order * line->order);
        note += crossing_size(&s->area->grid);
    }
}

/* The border has the powers at both ends of each tie, by this side's y. Their prices are what this
 * side's offer pulls them by, with the cone's own pull taken off, so that at the optimum the two
 * sides' prices cancel. */
static void describe_link(tl_subproblem *s, int k) {
    const tl_branchflow *own = s->state;
    tl_boundary_state *boundary = &s->links[k].own;
    for (int at = 0, side = 0; at < boundary->size; at++) {
        int tie = at / s->model->branch_flow->tie_size, end = at / 2 % 2;
        const tl_flow_line *line = tie_of(s, k, tie, &side);
        const tl_flow_bus *bus = &own->buses[line->data->buses[side]];
        double complex factors[TL_MOST_ENTRIES];
        tl_line_power_form(line, end, s->area->links[k].ties[tie], factors);
        double value = 0, pull = 0, norm = 0;
        for (int i = 0; i < line->order * line->order; i++) {
            double factor = at % 2 ? cimag(factors[i]) : creal(factors[i]);
            int own_at = line->at[side] + i;
            value += factor * bus->next[own_at];
            pull +=
                factor * bus->weights[own_at] * (bus->state[bus->count + own_at] + line->pull[i]);
            norm += factor * factor;
        }
        boundary->value[at] = value;
        boundary->price[at] = norm > 0 ? bus->plan.rho * pull / norm : 0;
    }
    boundary->round = s->round;
}

static bool is_running(const tl_flow_bus *bus, uint32_t number) {
    return bus->plan.first_step && number > bus->plan.first_step;
}

/* Returns whether every bus has made an iteration. */
static bool iterate(tl_subproblem *s) {
    tl_branchflow *own = s->state;
    uint32_t number = s->step.number;
    for (tl_flow_line *line = own->lines; line < own->lines + own->radial.line_count; line++) {
        const int *ends = line->data->buses;
        if (!line->is_frozen && is_running(&own->buses[ends[ends[1] < ends[0]]], number)) {
            tl_line_update(own, line);
        }
    }
    bool has_iterated = true;
    for (int i = 0; i < s->area->own_bus_count; i++) {
        const tl_flow_bus *bus = &own->buses[i];
        has_iterated &= is_running(bus, number);
        if (number == bus->plan.first_step) {
            tl_branchflow_start(s, i);
        } else if (is_running(bus, number)) {
            tl_bus_update(s, i);
        } else {
            continue;
        }
        tl_bus_offer(own, i);
    }
    return has_iterated;
}

static void make_plans(tl_subproblem *s) {
    tl_branchflow *own = s->state;
    for (int i = 0; i < s->area->own_bus_count; i++) {
        tl_flow_bus *bus = &own->buses[i];
        if (!bus->plan.first_step && bus->tree.is_whole > 0) {
            tl_plan_begin(own, bus);
        } else if (!bus->plan.first_step &&
                   s->step.number > (uint32_t)(LOOP_STEPS * s->step.fleet_size)) {
            s->status = TL_STATUS_FAILED;
            s->step.has_solved = true;
            s->reason[0] = '\0';
            tl_text_append(s->reason, "model sdp needs a radial grid, and the ties make a loop");
        }
    }
}

static void step(tl_subproblem *s) {
    if (s->step.number == TL_OPENING) {
        tl_branchflow_open(s);
    } else {
        tl_step_each_link(s, hear);
    }
    if (iterate(s)) {
        s->round++;
        tl_branchflow_judge(s);
        bool may_end = !s->step.goes_on || sqrt(s->step.figures[TL_FIGURE_TEST]) <=
                                               ((tl_branchflow *)s->state)->threshold;
        tl_branchflow_read(s, may_end || s->round % RANK_STEPS == 1);
        tl_step_each_link(s, describe_link);
        s->step.has_solved = s->step.ends_iteration = true;
    }
    tl_branchflow_tally(s);
    make_plans(s);
    tl_step_each_link(s, say);
}

static const tl_lockstep LOCKSTEP = {
    .figures = {[TL_FIGURE_TEST] = {"residual", TL_GATHER_NORM},
                [TL_FIGURE_PRIMAL] = {"primal", TL_GATHER_NORM},
                [TL_FIGURE_DUAL] = {"dual", TL_GATHER_NORM},
                [TL_FIGURE_RHO] = {"rho", TL_GATHER_LARGEST}},
    .step = step,
};

const tl_method tl_method_branchflow = {
    .name = "branchflow",
    .pacing = TL_PACING_LOCKSTEP,
    .parameters = PARAMETERS,
    .model = &tl_model_sdp,
    .check = check,
    .create = tl_branchflow_create,
    .destroy = tl_branchflow_destroy,
    .note_size = note_size,
    .lockstep = &LOCKSTEP,
};
