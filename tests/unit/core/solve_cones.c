/* Solves a conic program from standard input and prints its least cost, for test_cones.py.
 *
 * The input is numbers: the counts of variables, equations and cones; each variable's bounds and
 * linear and quadratic cost; each equation's row; each cone's size and rows. A row is a constant
 * and a coefficient per variable. */
#include <stdio.h>
#include <stdlib.h>

#include "solver/solver.h"

static double next(void) {
    char word[64];
    return scanf("%63s", word) == 1 ? strtod(word, NULL) : 0;
}

static void read_row(tl_program *p, int form) {
    for (int v = TL_NONE; v < p->variable_count; v++) {
        tl_program_term(p, form, v, TL_NONE, next());
    }
}

int main(void) {
    tl_program p = {0};
    int group = tl_program_group(&p);
    int variables = (int)next(), equations = (int)next(), cones = (int)next();
    for (int v = 0; v < variables; v++) {
        double lower = next(), upper = next();
        tl_program_variable(&p, group, lower, upper, 0);
        tl_program_cost(&p, v, 1, next());
        tl_program_cost(&p, v, 2, next());
    }
    for (int e = 0; e < equations; e++) {
        int row = tl_program_row(&p, group, 0, 0, 0, (tl_label){0});
        read_row(&p, p.rows[row].form);
    }
    for (int c = 0; c < cones; c++) {
        int size = (int)next(), form = tl_program_cone(&p, group, size);
        for (int i = 0; i < size; i++) {
            read_row(&p, form + i);
        }
    }
    tl_solver *solver = tl_solver_new(&p);
    bool converged = tl_solver_solve(solver, (tl_accuracy){1, 0});
    printf("%.17g\n", tl_program_cost_at(&p, tl_solver_point(solver)));
    tl_solver_free(solver);
    tl_program_clear(&p);
    return !converged;
}
