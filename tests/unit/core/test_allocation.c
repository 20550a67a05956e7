/* A solve allocates nothing. The linker sends the library's allocations through here. */
#include "../grid/support.h"

#include "model/formulation.h"

static int allocations;

/* NOLINTBEGIN(bugprone-reserved-identifier,cert-dcl37-c,cert-dcl51-cpp): the linker's names */
void *__real_malloc(size_t size);
void *__real_calloc(size_t count, size_t size);
void *__real_reallocarray(void *items, size_t count, size_t size);

void *__wrap_malloc(size_t size) {
    allocations++;
    return __real_malloc(size);
}

void *__wrap_calloc(size_t count, size_t size) {
    allocations++;
    return __real_calloc(count, size);
}

void *__wrap_reallocarray(void *items, size_t count, size_t size) {
    allocations++;
    return __real_reallocarray(items, count, size);
}
/* NOLINTEND(bugprone-reserved-identifier,cert-dcl37-c,cert-dcl51-cpp) */

TEST(cold_and_warm_solves_allocate_nothing) {
    tl_case c = read_case(MESH12);
    tl_options options = TL_DEFAULT_OPTIONS;
    tl_area area;
    tl_area_cut(&c.grid, NULL, 1, &area);
    tl_formulation f;
    tl_formulation_init(&f, &tl_model_ac, &area, &options, NULL, NULL);
    tl_program_share(&f.program, tl_program_block(&f.program), tl_linear_of(0));
    tl_solver *solver = tl_solver_new(&f.program);
    assert_true(allocations > 0);

    allocations = 0;
    double sensitivity = 0;
    assert_true(tl_solver_solve(solver, (tl_accuracy){2000, 0}));
    tl_solver_set_penalty(solver, 0, (double[]){100}, (double[]){90});
    assert_true(tl_solver_solve(solver, (tl_accuracy){2000, 0}));
    tl_solver_sensitivity(solver, 0, &sensitivity);
    assert_int_equal(allocations, 0);

    tl_solver_free(solver);
    tl_formulation_clear(&f);
    tl_area_clear(&area);
    tl_case_clear(&c);
}

int main(void) {
    const struct CMUnitTest tests[] = {cmocka_unit_test(cold_and_warm_solves_allocate_nothing)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
