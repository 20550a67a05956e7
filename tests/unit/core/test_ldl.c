/* The factorisation against LAPACK, on matrices with a KKT matrix's zeros on the diagonal. */
#include "../grid/support.h"

#include <lapacke.h>

#include "base/random.h"
#include "solver/ldl.h"

static double draw(tl_random *random) {
    return 2 * tl_random_unit(random) - 1;
}

/* Unknowns 2k and 2k + 1 are a variable and its equation, and share a group. */
static void fill(tl_matrix *matrix, int pairs, tl_random *random) {
    tl_matrix_init(matrix, 2 * pairs);
    for (int k = 0; k < pairs; k++) {
        tl_matrix_slot(matrix, 2 * k, 2 * k + 1);
    }
    for (int k = 0; k < 3 * pairs; k++) {
        int variable = 2 * tl_random_below(random, pairs);
        tl_matrix_slot(matrix, variable, tl_random_below(random, 2 * pairs));
    }
    tl_matrix_seal(matrix);
    for (int slot = 0; slot < matrix->count; slot++) {
        tl_entry entry = matrix->entries[slot];
        bool is_empty = entry.row == entry.column && (entry.row % 2 || entry.row % 3 == 0);
        bool is_pair = entry.row / 2 == entry.column / 2 && entry.row != entry.column;
        matrix->values[slot] = is_empty ? 0 : draw(random) + (is_pair ? 4 : 0);
    }
}

static int negative_eigenvalues(const tl_matrix *matrix) {
    int n = matrix->size, negative = 0;
    double *dense = TL_NEW(double, n *n), *values = TL_NEW(double, n);
    for (int slot = 0; slot < matrix->count; slot++) {
        dense[matrix->entries[slot].column * n + matrix->entries[slot].row] = matrix->values[slot];
    }
    assert_int_equal(LAPACKE_dsyev(LAPACK_COL_MAJOR, 'N', 'L', n, dense, n, values), 0);
    for (int i = 0; i < n; i++) {
        negative += values[i] < 0;
    }
    TL_FREE(dense, values);
    return negative;
}

TEST(solves_and_counts_negative_eigenvalues) {
    for (int seed = 1; seed <= 200; seed++) {
        tl_random random = {(uint64_t)seed};
        int pairs = 1 + seed % 40, n = 2 * pairs, per_group = 2 * (1 + seed % 3);
        tl_matrix matrix;
        fill(&matrix, pairs, &random);
        for (int i = 0; seed % 2 && i < n; i++) {
            matrix.values[i] += 6 * draw(&random); /* any inertia, and pivots of both sizes */
        }
        int *group = TL_NEW(int, n);
        double *b = TL_NEW(double, n), *residual = TL_NEW(double, n);
        for (int i = 0; i < n; i++) {
            group[i] = i / per_group;
            b[i] = draw(&random);
        }
        double *x = TL_CLONE(double, b, n);
        tl_ldl *ldl = tl_ldl_new(&matrix, group, group[n - 1] + 1);
        assert_int_equal(tl_ldl_factor(ldl), negative_eigenvalues(&matrix));
        tl_ldl_solve(ldl, x);
        tl_matrix_residual(&matrix, x, b, residual);
        for (int i = 0; i < n; i++) {
            assert_true(fabs(residual[i]) < 1e-8);
        }
        tl_ldl_free(ldl);
        tl_matrix_clear(&matrix);
        TL_FREE(group, b, residual, x);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {cmocka_unit_test(solves_and_counts_negative_eigenvalues)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
