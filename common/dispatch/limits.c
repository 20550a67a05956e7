/* From the meters' offsets to the limits of every bus and branch.
 *
 * Between voltage meters the error is interpolated along the network, as voltages themselves would
 * be with no load in between: it solves L u = 0, with L the Laplacian of the branches' admittances
 * and u fixed at the meters. A spur thus takes the value of the bus where it leaves. The planned
 * voltages are interpolated alike. A bus's sag below that interpolation is the part of the plan
 * that no meter has checked, and is taken to be wrong by the same share as the meters' own drop
 * from 1 p.u. A section with no meter takes its neighbours' errors at the far ends of its ties for
 * meters. */
#include "dispatch/feedback.h"

#include "base/clamp.h"
#include "base/memory.h"
#include "dispatch/planned.h"
#include "grid/graph.h"
#include "solver/ldl.h"

/* A meter's drop counts as at least this, p.u., since generators beside it may cancel the drop but
 * not its error. The share is at most the second: loads and impedances each 15% too low make 0.32.
 */
static const double LEAST_DROP = 0.03, MOST_DROP_ERROR = 1.0 / 3;
/* As admittances in p.u.: a switch's, and that which fixes a value at its meter. */
static const double MOST_ADMITTANCE = 1e5, METER_ADMITTANCE = 1e10;

/* An error is handed on through at most so many areas, lest it circle after its meter has gone. */
static const uint32_t MOST_HOPS = 24;
/* A meter at a reference bus sees none of the drop, so it counts as one so many areas away. */
static const uint32_t REFERENCE_HOPS = 12;

/* A rating shifts by at most this share. */
static const double MOST_RATING_SHIFT = 0.5;
/* Below this loading, a flow's direction is too uncertain for its error to relax the rating. */
static const double LEAST_LOADING_TO_RELAX = 0.5;

/* What is interpolated. */
enum {
    LOW,
    HIGH,
    PLANNED_VM,
    DROP_ERROR,
    FIELD_COUNT
};

/* The interpolation of one node's voltages. */
typedef struct {
    const tl_input_context *context;
    int node;
    tl_matrix laplacian;
    double *fields[FIELD_COUNT];
    int *island;    /* per bus */
    uint32_t *hops; /* per island, as in tl_tie_error */
} interpolation;

/* How well a meter speaks for a node; 0 if not at all. A working meter comes before one that has
 * fallen silent, and the node's own phase before another. */
static int merit_of(const tl_inputs *inputs, const tl_meter_memory *meter, int node) {
    if (!tl_is_voltage(&meter->signal) || meter->offset.updates == 0) {
        return 0;
    }
    bool has_node = meter->signal.phase == 0 || meter->signal.phase == node + 1;
    return 1 + has_node + (tl_input_used(inputs, &meter->signal) ? 2 : 0);
}

static double planned_vm(const tl_input_context *c, int bus, int phase) {
    double vm = tl_planned_voltage(tl_planned_bus(c->last, c->step, bus), phase);
    return vm > 0 ? vm : NAN;
}

/* NaN if the bus has no such node, or there is no plan. */
static double planned_at_node(const interpolation *in, int bus) {
    return planned_vm(in->context, bus,
                      in->context->step->grid.buses[bus].phases ? in->node + 1 : 0);
}

static void fix(interpolation *in, int bus, tl_voltage_error error) {
    bool is_planned = error.planned_vm > 0;
    in->laplacian.values[bus] += METER_ADMITTANCE;
    in->fields[LOW][bus] += METER_ADMITTANCE * tl_clamp_magnitude(error.low, TL_MOST_VM_OFFSET);
    in->fields[HIGH][bus] += METER_ADMITTANCE * tl_clamp_magnitude(error.high, TL_MOST_VM_OFFSET);
    in->fields[PLANNED_VM][bus] += METER_ADMITTANCE * (is_planned ? error.planned_vm : 1);
    in->fields[DROP_ERROR][bus] +=
        METER_ADMITTANCE * (is_planned ? tl_clamp_magnitude(error.drop_share, MOST_DROP_ERROR) : 0);
}

/* Each island goes by its best meters. */
static void fix_at_meters(interpolation *in, const tl_inputs *inputs) {
    const tl_input_context *c = in->context;
    const tl_meters *meters = c->meters;
    int *best = TL_NEW(int, c->step->grid.bus_count);
    int *merits = TL_NEW(int, meters->count), *buses = TL_NEW(int, meters->count);
    for (int m = 0; m < meters->count; m++) {
        merits[m] = merit_of(inputs, &meters->items[m], in->node);
        buses[m] = merits[m] ? tl_signal_find(&meters->items[m].signal, c->step) : -1;
        if (buses[m] >= 0 && merits[m] > best[in->island[buses[m]]]) {
            best[in->island[buses[m]]] = merits[m];
        }
    }
    for (int m = 0; m < meters->count; m++) {
        if (buses[m] >= 0 && merits[m] == best[in->island[buses[m]]]) {
            tl_offset offset = meters->items[m].offset;
            double vm = planned_vm(c, buses[m], meters->items[m].signal.phase);
            double share = offset.value / fmax(fabs(vm - 1), LEAST_DROP);
            fix(in, buses[m], (tl_voltage_error){offset.low, offset.high, share, vm});
            uint32_t *hops = &in->hops[in->island[buses[m]]];
            bool is_at_reference = c->step->grid.buses[buses[m]].type == TL_BUS_REFERENCE;
            *hops = is_at_reference && *hops != 1 ? REFERENCE_HOPS : 1;
        }
    }
    TL_FREE(best, merits, buses);
}

/* An island without a meter of the drop goes by the ties that are fewest areas from one. */
static void fix_at_ties(interpolation *in, const tl_tie_error *borrowed) {
    const tl_area *area = in->context->step;
    for (uint32_t hops = 1; hops < MOST_HOPS; hops++) {
        for (int k = 0; k < area->grid.branch_count; k++) {
            const tl_branch *tie = &area->grid.branches[k];
            int own = tl_own_end(area, k), far = own == tie->from ? tie->to : tie->from;
            uint32_t *taken = &in->hops[in->island[far]];
            if (borrowed[k].hops == hops && (*taken == 0 || *taken > hops) && !tie->is_open &&
                borrowed[k].nodes[in->node].planned_vm > 0) {
                tl_voltage_error error = borrowed[k].nodes[in->node];
                error.planned_vm = planned_at_node(in, own) + borrowed[k].rise[in->node];
                fix(in, far, error);
                *taken = hops + 1;
            }
        }
    }
}

/* Where no own meter says otherwise, a reference bus has the voltage that it is set to. An island
 * of which nothing is known has no error. */
static void fix_the_rest(interpolation *in) {
    const tl_area *area = in->context->step;
    for (int bus = 0; bus < area->grid.bus_count; bus++) {
        uint32_t hops = in->hops[in->island[bus]];
        if (hops == 0) {
            in->laplacian.values[bus] += 1;
        } else if (hops > 1 && bus < area->own_bus_count && in->fields[PLANNED_VM][bus] == 0 &&
                   area->grid.buses[bus].type == TL_BUS_REFERENCE) {
            double share = 0;
            for (int i = area->own_bus_count; i < area->grid.bus_count; i++) {
                double other = in->island[i] == in->island[bus] ? in->fields[DROP_ERROR][i] : 0;
                share = fabs(other) > fabs(share) ? other : share;
            }
            fix(in, bus,
                (tl_voltage_error){0, 0, share / METER_ADMITTANCE, planned_at_node(in, bus)});
        }
    }
}

static void build_laplacian(const tl_grid *grid, tl_matrix *laplacian) {
    int *slots = TL_NEW(int, grid->branch_count);
    tl_matrix_init(laplacian, grid->bus_count);
    for (int k = 0; k < grid->branch_count; k++) {
        slots[k] = tl_matrix_slot(laplacian, grid->branches[k].from, grid->branches[k].to);
    }
    tl_matrix_seal(laplacian);
    for (int k = 0; k < grid->branch_count; k++) {
        const tl_branch *b = &grid->branches[k];
        double admittance = b->is_open ? 0 : fmin(MOST_ADMITTANCE, 1 / hypot(b->r, b->x));
        laplacian->values[b->from] += admittance;
        laplacian->values[b->to] += admittance;
        laplacian->values[slots[k]] -= admittance;
    }
    free(slots);
}

static void solve_fields(interpolation *in) {
    int count = in->context->step->grid.bus_count, *groups = TL_NEW(int, count);
    for (int bus = 0; bus < count; bus++) {
        groups[bus] = bus;
    }
    tl_ldl *ldl = tl_ldl_new(&in->laplacian, groups, count);
    tl_ldl_factor(ldl);
    for (int field = 0; field < FIELD_COUNT; field++) {
        tl_ldl_solve(ldl, in->fields[field]);
    }
    tl_ldl_free(ldl);
    free(groups);
}

/* The unchecked part only ever narrows the band. */
static tl_voltage_error error_at(const interpolation *in, int bus) {
    double vm = planned_at_node(in, bus), sag = in->fields[PLANNED_VM][bus] - vm;
    double share = isnan(sag) ? 0 : in->fields[DROP_ERROR][bus];
    return (tl_voltage_error){in->fields[LOW][bus] - fmax(0, -share) * fmax(0, sag),
                              in->fields[HIGH][bus] + fmax(0, share) * fmax(0, -sag), share,
                              isnan(vm) ? 0 : vm};
}

static void shift_bands(const tl_input_context *c, const tl_inputs *inputs,
                        const tl_tie_error *borrowed, int node, tl_area *area, tl_tie_error *lent) {
    const tl_grid *grid = &c->step->grid;
    interpolation in = {.context = c, .node = node, .island = TL_NEW(int, grid->bus_count)};
    in.hops = TL_NEW(uint32_t, tl_grid_islands(grid, in.island));
    for (int field = 0; field < FIELD_COUNT; field++) {
        in.fields[field] = TL_NEW(double, grid->bus_count);
    }
    build_laplacian(grid, &in.laplacian);
    fix_at_meters(&in, inputs);
    fix_at_ties(&in, borrowed);
    fix_the_rest(&in);
    solve_fields(&in);
    for (int i = 0; i < area->own_bus_count; i++) {
        tl_voltage_error error = error_at(&in, i);
        area->grid.buses[i].shift[node].vm_min = -error.low;
        area->grid.buses[i].shift[node].vm_max = -error.high;
    }
    for (int k = 0; k < grid->branch_count; k++) {
        int bus = tl_own_end(area, k);
        uint32_t hops = in.hops[in.island[bus]];
        lent[k].hops = hops > lent[k].hops ? hops : lent[k].hops;
        lent[k].nodes[node] = error_at(&in, bus);
    }
    for (int field = 0; field < FIELD_COUNT; field++) {
        free(in.fields[field]);
    }
    tl_matrix_clear(&in.laplacian);
    TL_FREE(in.island, in.hops);
}

/* The worse of planned + low and planned + high, in magnitude. */
static double worst_case(const tl_meter_memory *meter, double planned) {
    return meter ? fmax(fabs(planned + meter->offset.low), fabs(planned + meter->offset.high))
                 : fabs(planned);
}

/* How much more apparent power the branch has than the model says; NaN if that is not metered. On a
 * feeder the rating is per conductor, so the most loaded phase counts for all. */
static double extra_flow(const tl_input_context *c, int branch, bool by_phase) {
    const tl_branch *b = &c->step->grid.branches[branch];
    double most_planned = 0, most_real = 0;
    bool is_metered = false;
    for (int phase = by_phase; phase <= (by_phase ? TL_PHASES : 0); phase++) {
        tl_signal signal = {.quantity = TL_QUANTITY_P_MW, .branch_row = b->row, .phase = phase};
        const tl_meter_memory *p = tl_meter_find(c->meters, &signal);
        signal.quantity = TL_QUANTITY_Q_MVAR;
        const tl_meter_memory *q = tl_meter_find(c->meters, &signal);
        double complex planned = tl_planned_flow(c->last, c->step, branch, phase);
        is_metered |= (p || q) && isfinite(cabs(planned));
        most_planned = fmax(most_planned, cabs(planned));
        most_real =
            fmax(most_real, hypot(worst_case(p, creal(planned)), worst_case(q, cimag(planned))));
    }
    int conductors = by_phase ? b->phases->count : 1;
    double extra = conductors * (most_real - most_planned);
    bool may_relax = conductors * most_real > LEAST_LOADING_TO_RELAX * b->rate_mva;
    return !is_metered ? NAN : may_relax ? extra : fmax(0, extra);
}

void tl_feedback_shift_limits(const tl_input_context *c, const tl_inputs *inputs,
                              const tl_tie_error *borrowed, tl_area *area, tl_tie_error *lent) {
    bool is_feeder = tl_grid_is_feeder(&area->grid);
    for (int k = 0; k < area->grid.branch_count; k++) {
        lent[k] = (tl_tie_error){.step = c->last ? c->last->step + 1 : 0};
    }
    for (int node = 0; node < (is_feeder ? TL_PHASES : 1); node++) {
        shift_bands(c, inputs, borrowed, node, area, lent);
    }
    for (int k = 0; k < area->grid.branch_count; k++) {
        tl_branch *branch = &area->grid.branches[k];
        double extra = NAN;
        for (int by_phase = is_feeder; isfinite(branch->rate_mva) && isnan(extra) && by_phase >= 0;
             by_phase--) {
            extra = extra_flow(c, k, by_phase);
        }
        branch->rating_shift_mva =
            isnan(extra) ? 0 : -tl_clamp_magnitude(extra, MOST_RATING_SHIFT * branch->rate_mva);
    }
}
