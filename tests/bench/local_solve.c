/* Times warm solves of area 1 of a case, as its links' prices move, and prints the program and
 * each solve's input and result, so that local.py can give Ipopt the very same work.
 *
 * usage: local-solve CASE AREAS SOLVES */
#include <stdio.h>
#include <time.h>

#include "base/memory.h"
#include "base/random.h"
#include "formats/matpower/matpower.h"
#include "model/formulation.h"
#include "model/generators.h"
#include "partition/partition.h"

static double seconds(void) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)now.tv_sec + 1e-9 * (double)now.tv_nsec;
}

static void print_program(const tl_program *p) {
    for (const tl_variable *v = p->variables; v < p->variables + p->variable_count; v++) {
        printf("variable %.17g %.17g %.17g\n", v->lower, v->upper, v->start);
    }
    for (const tl_row *r = p->rows; r < p->rows + p->row_count; r++) {
        printf("row %d %d %.17g %.17g\n", r->form, r->squares, r->lower, r->upper);
    }
    for (const tl_term *t = p->terms; t < p->terms + p->term_count; t++) {
        printf("term %d %d %d %.17g\n", t->form, t->a, t->b, t->coefficient);
    }
    for (const tl_power *c = p->powers; c < p->powers + p->power_count; c++) {
        printf("power %d %d %.17g\n", c->variable, c->degree, c->coefficient);
    }
}

static double weight_of(const tl_boundary *boundary, int i, double scale) {
    return scale * (tl_boundary_is_flow(boundary, i) ? 2 : 20);
}

static void print_shared(const tl_formulation *f, const tl_boundary *boundaries, double scale) {
    for (int k = 0; k < f->program.block_count; k++) {
        for (int i = 0; i < boundaries[k].size; i++) {
            const tl_linear *entry = &f->program.blocks[k].entries[i];
            printf("shared %.17g", weight_of(&boundaries[k], i, scale));
            for (int t = 0; t < entry->count; t++) {
                printf(" %d %.17g", entry->variables[t], entry->coefficients[t]);
            }
            printf("\n");
        }
    }
}

/* Each price is off by up to 1% of the scale, as it is in mid-iteration. */
static void set_penalty(tl_solver *solver, int k, const tl_boundary *boundary, double scale,
                        tl_random *random) {
    int n = boundary->size;
    double *w = TL_NEW(double, n *n), *z = TL_NEW(double, n);
    for (int i = 0; i < n; i++) {
        w[i * n + i] = weight_of(boundary, i, scale);
        z[i] = w[i * n + i] * boundary->flat[i] + scale * (2 * tl_random_unit(random) - 1) / 100;
        printf(" %.17g", z[i]);
    }
    tl_solver_set_penalty(solver, k, w, z);
    TL_FREE(w, z);
}

static bool measure(const tl_area *area, double scale, long solves) {
    tl_options options = TL_DEFAULT_OPTIONS;
    tl_boundary *boundaries = TL_NEW(tl_boundary, area->link_count);
    bool *is_frozen = TL_NEW(bool, area->link_count), ok = true;
    for (int k = 0; k < area->link_count; k++) {
        tl_boundary_init(&boundaries[k], &tl_model_ac, area, k);
    }
    tl_formulation f;
    tl_formulation_init(&f, &tl_model_ac, area, &options, boundaries,
                        &(tl_frozen_ties){.is_frozen = is_frozen});
    printf("area %d %.17g\n", area->own_bus_count, scale);
    print_program(&f.program);
    print_shared(&f, boundaries, scale);
    tl_solver *solver = tl_solver_new(&f.program);
    tl_random random = {1};
    for (long i = 0; ok && i < solves; i++) {
        printf("prices");
        for (int k = 0; k < area->link_count; k++) {
            set_penalty(solver, k, &boundaries[k], scale, &random);
        }
        double start = seconds();
        ok = tl_solver_solve(solver, (tl_accuracy){scale, 0});
        double took = seconds() - start;
        printf("\nsolved %.17g %.17g\n", took,
               tl_program_cost_at(&f.program, tl_solver_point(solver)));
    }
    tl_solver_free(solver);
    tl_formulation_clear(&f);
    for (int k = 0; k < area->link_count; k++) {
        tl_boundary_clear(&boundaries[k]);
    }
    TL_FREE(boundaries, is_frozen);
    return ok;
}

int main(int argc, char **argv) {
    tl_error error = {"usage: local-solve CASE AREAS SOLVES"};
    tl_case c;
    tl_partition partition;
    if (argc != 4 || !tl_matpower_read(argv[1], &c, &error) ||
        !tl_partition_make(&c.grid, argv[2], &partition, &error)) {
        (void)fprintf(stderr, "%s\n", error.text);
        return 2;
    }
    tl_area area;
    tl_area_cut(&c.grid, partition.area_of, 1, &area);
    bool ok =
        measure(&area, tl_typical_price(&c.grid, TL_OBJECTIVE_COST), strtol(argv[3], NULL, 10));
    tl_area_clear(&area);
    tl_partition_clear(&partition);
    tl_case_clear(&c);
    return !ok;
}
