/* With u = log V, a branch carries about |y| (u_from - u_to - log ratio). The least squares of
 * that, weighed by 1 / |y|, is one Laplacian for the magnitudes and one for the angles. */
#include "model/balanced/no_load_start.h"

#include "base/memory.h"
#include "solver/ldl.h"

/* How firmly a bus is tied to its own aim, as an admittance in p.u. */
static const double FREE_MAGNITUDE = 10, FREE_ANGLE = 1e-6, FIXED = 1e6;
/* The middle of a band as wide as this says nothing of where the voltage will be. */
static const double WIDE_BAND = 0.5;

static double complex aim_of(const tl_formulation *f, int index) {
    const tl_bus *bus = &f->area->grid.buses[index];
    bool is_own = index < f->area->own_bus_count;
    double vm = is_own ? fmax(bus->vm_min, fmin(bus->vm_max, 1)) : 1;
    if (is_own && bus->vm_max - bus->vm_min < WIDE_BAND) {
        vm = (bus->vm_min + bus->vm_max) / 2;
    }
    return CMPLX(log(vm), tl_radians(bus->va_deg));
}

static double firmness_of(const tl_formulation *f, int index, bool is_angle) {
    const tl_bus *bus = &f->area->grid.buses[index];
    if (is_angle) {
        return tl_bus_place_of(f, index)->fixes_angle ? FIXED : FREE_ANGLE;
    }
    return index < f->area->own_bus_count && bus->vm_min == bus->vm_max ? FIXED : FREE_MAGNITUDE;
}

static void solve_part(const tl_formulation *f, tl_matrix *matrix, tl_ldl *ldl, const int *slots,
                       bool is_angle, double *u) {
    const tl_grid *grid = &f->area->grid;
    TL_ZERO(matrix->values, matrix->count);
    for (int bus = 0; bus < grid->bus_count; bus++) {
        matrix->values[bus] = firmness_of(f, bus, is_angle);
        u[bus] = matrix->values[bus] * (is_angle ? cimag(aim_of(f, bus)) : creal(aim_of(f, bus)));
    }
    for (int i = 0; i < grid->branch_count; i++) {
        const tl_branch *b = &grid->branches[i];
        double weight =
            tl_branch_place_of(f, i)->is_frozen || b->from == b->to ? 0 : 1 / hypot(b->r, b->x);
        double rise = is_angle ? tl_radians(remainder(b->shift_deg, 360)) : log(fabs(b->tap));
        matrix->values[b->from] += weight;
        matrix->values[b->to] += weight;
        matrix->values[slots[i]] -= weight;
        u[b->from] += weight * rise;
        u[b->to] -= weight * rise;
    }
    tl_ldl_factor(ldl);
    tl_ldl_solve(ldl, u);
}

void tl_start_at_no_load(tl_formulation *f) {
    const tl_grid *grid = &f->area->grid;
    int count = grid->bus_count;
    if (f->period > 0) { /* it depends on nothing that changes with time */
        for (int bus = 0; bus < count; bus++) {
            tl_bus_place_of(f, bus)->start = f->periods[0].buses[bus].start;
        }
        return;
    }
    int *slots = TL_NEW(int, grid->branch_count), *groups = TL_NEW(int, count);
    tl_matrix matrix;
    tl_matrix_init(&matrix, count);
    for (int i = 0; i < grid->branch_count; i++) {
        slots[i] = tl_matrix_slot(&matrix, grid->branches[i].from, grid->branches[i].to);
    }
    tl_matrix_seal(&matrix);
    for (int bus = 0; bus < count; bus++) {
        groups[bus] = bus;
    }
    tl_ldl *ldl = tl_ldl_new(&matrix, groups, count);
    double *magnitudes = TL_NEW(double, count), *angles = TL_NEW(double, count);
    solve_part(f, &matrix, ldl, slots, false, magnitudes);
    solve_part(f, &matrix, ldl, slots, true, angles);
    for (int bus = 0; bus < count; bus++) {
        tl_bus_place_of(f, bus)->start = cexp(CMPLX(magnitudes[bus], angles[bus]));
    }
    tl_ldl_free(ldl);
    tl_matrix_clear(&matrix);
    TL_FREE(slots, groups, magnitudes, angles);
}
