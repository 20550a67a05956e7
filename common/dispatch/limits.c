/* From the meters' offsets to the limits of every bus and branch.
 *
 * Between voltage meters the error is interpolated along the network, as voltages themselves would
 * be with no load in between: it solves L u = 0, with L the Laplacian of the branches' admittances
 * and u fixed at the meters. A spur thus takes the value of the bus where it leaves. The planned
 * voltages are interpolated alike. A bus's sag below that interpolation is the part of the plan
 * that no meter has checked, and is taken to be wrong by the same share as the meters' own drop
 * from 1 p.u. */
#include "dispatch/feedback.h"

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

/* A rating shifts by at most this share. */
static const double MOST_RATING_SHIFT = 0.5;
/* Below this loading, a flow's direction is too uncertain for its error to relax the rating. */
static const double LEAST_LOADING_TO_RELAX = 0.5;

static double clamp(double value, double most) {
    return fmax(-most, fmin(most, value));
}

/* What is interpolated. */
enum {
    LOW,
    HIGH,
    PLANNED_VM,
    DROP_ERROR,
    FIELD_COUNT
};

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

static void fix_at_meter(const tl_input_context *c, const tl_meter_memory *meter, int bus,
                         tl_matrix *laplacian, double **fields) {
    double vm = planned_vm(c, bus, meter->signal.phase);
    double drop_error =
        clamp(meter->offset.value / fmax(fabs(vm - 1), LEAST_DROP), MOST_DROP_ERROR);
    laplacian->values[bus] += METER_ADMITTANCE;
    fields[LOW][bus] += METER_ADMITTANCE * meter->offset.low;
    fields[HIGH][bus] += METER_ADMITTANCE * meter->offset.high;
    fields[PLANNED_VM][bus] += METER_ADMITTANCE * (isnan(vm) ? 1 : vm);
    fields[DROP_ERROR][bus] += METER_ADMITTANCE * (isnan(vm) ? 0 : drop_error);
}

/* Each island goes by its best meters. One with none is fixed at zero. */
static void fix_at_meters(const tl_input_context *c, const tl_inputs *inputs, int node,
                          tl_matrix *laplacian, double **fields) {
    const tl_grid *grid = &c->step->grid;
    const tl_meters *meters = c->meters;
    int *island = TL_NEW(int, grid->bus_count), *best = TL_NEW(int, tl_grid_islands(grid, island));
    int *merits = TL_NEW(int, meters->count), *buses = TL_NEW(int, meters->count);
    for (int m = 0; m < meters->count; m++) {
        merits[m] = merit_of(inputs, &meters->items[m], node);
        buses[m] = merits[m] ? tl_signal_find(&meters->items[m].signal, c->step) : -1;
        if (buses[m] >= 0 && merits[m] > best[island[buses[m]]]) {
            best[island[buses[m]]] = merits[m];
        }
    }
    for (int m = 0; m < meters->count; m++) {
        if (buses[m] >= 0 && merits[m] == best[island[buses[m]]]) {
            fix_at_meter(c, &meters->items[m], buses[m], laplacian, fields);
        }
    }
    for (int bus = 0; bus < grid->bus_count; bus++) {
        laplacian->values[bus] += best[island[bus]] ? 0 : 1;
    }
    TL_FREE(island, best, merits, buses);
}

static void interpolate(const tl_input_context *c, const tl_inputs *inputs, int node,
                        double **fields) {
    const tl_grid *grid = &c->step->grid;
    int *slots = TL_NEW(int, grid->branch_count), *groups = TL_NEW(int, grid->bus_count);
    tl_matrix laplacian;
    tl_matrix_init(&laplacian, grid->bus_count);
    for (int k = 0; k < grid->branch_count; k++) {
        slots[k] = tl_matrix_slot(&laplacian, grid->branches[k].from, grid->branches[k].to);
    }
    tl_matrix_seal(&laplacian);
    for (int bus = 0; bus < grid->bus_count; bus++) {
        groups[bus] = bus;
    }
    for (int k = 0; k < grid->branch_count; k++) {
        const tl_branch *b = &grid->branches[k];
        double admittance = b->is_open ? 0 : fmin(MOST_ADMITTANCE, 1 / hypot(b->r, b->x));
        laplacian.values[b->from] += admittance;
        laplacian.values[b->to] += admittance;
        laplacian.values[slots[k]] -= admittance;
    }
    fix_at_meters(c, inputs, node, &laplacian, fields);
    tl_ldl *ldl = tl_ldl_new(&laplacian, groups, grid->bus_count);
    tl_ldl_factor(ldl);
    for (int field = 0; field < FIELD_COUNT; field++) {
        tl_ldl_solve(ldl, fields[field]);
    }
    tl_ldl_free(ldl);
    tl_matrix_clear(&laplacian);
    TL_FREE(slots, groups);
}

/* The unchecked part only ever narrows the band. */
static void shift_bands(const tl_input_context *c, const tl_inputs *inputs, int node,
                        tl_area *area) {
    double *fields[FIELD_COUNT];
    for (int field = 0; field < FIELD_COUNT; field++) {
        fields[field] = TL_NEW(double, area->grid.bus_count);
    }
    interpolate(c, inputs, node, fields);
    for (int i = 0; i < area->own_bus_count; i++) {
        tl_bus *bus = &area->grid.buses[i];
        double sag = fields[PLANNED_VM][i] - planned_vm(c, i, bus->phases ? node + 1 : 0);
        double share = isnan(sag) ? 0 : fields[DROP_ERROR][i];
        bus->shift[node].vm_min = -fields[LOW][i] + fmax(0, -share) * fmax(0, sag);
        bus->shift[node].vm_max = -fields[HIGH][i] - fmax(0, share) * fmax(0, -sag);
    }
    for (int field = 0; field < FIELD_COUNT; field++) {
        free(fields[field]);
    }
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

void tl_feedback_shift_limits(const tl_input_context *c, const tl_inputs *inputs, tl_area *area) {
    bool is_feeder = tl_grid_is_feeder(&area->grid);
    for (int node = 0; node < (is_feeder ? TL_PHASES : 1); node++) {
        shift_bands(c, inputs, node, area);
    }
    for (int k = 0; k < area->grid.branch_count; k++) {
        tl_branch *branch = &area->grid.branches[k];
        double extra = NAN;
        for (int by_phase = is_feeder; isfinite(branch->rate_mva) && isnan(extra) && by_phase >= 0;
             by_phase--) {
            extra = extra_flow(c, k, by_phase);
        }
        branch->rating_shift_mva =
            isnan(extra) ? 0 : -clamp(extra, MOST_RATING_SHIFT * branch->rate_mva);
    }
}
