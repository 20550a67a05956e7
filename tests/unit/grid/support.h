/* What the tests of grids share. */
#ifndef TL_TESTS_GRID_SUPPORT_H
#define TL_TESTS_GRID_SUPPORT_H

#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

#include "base/memory.h"
#include "formats/matpower/matpower.h"
#include "partition/partition.h"

#include <math.h>
#include <stdio.h>
#include <unistd.h>

#define COUNT(items) ((int)(sizeof(items) / sizeof *(items)))
#define TEST(name) static void name(void **state __attribute__((unused)))

#define MESH12 "examples/mesh12/mesh12.m"
#define LAB69 "examples/lab69/lab69.m"

/* Sixteen lines. A test changes it with statements from line 17 on. */
#define THREE_BUSES                                                                                \
    "function mpc = three\n"                                                                       \
    "mpc.version = '2'; mpc.baseMVA = 100; define_constants;\n"                                    \
    "mpc.bus = [\n"                                                                                \
    "10 3  0  0 0 0 1 1 5 110 1 1.1 0.9\n"                                                         \
    "30 2 20  5 0 0 1 1 0 110 1 1.1 0.9\n"                                                         \
    "20 1 50 10 2 8 2 1 0 110 1 1.1 0.9];\n"                                                       \
    "mpc.gen = [\n"                                                                                \
    "10 0 0 50 -50 1 100 1 100 0\n"                                                                \
    "30 0 0 40 -40 1 100 1  80 5];\n"                                                              \
    "mpc.branch = [\n"                                                                             \
    "10 30 0.01 0.1 0 0 0 0 0 0 1 -360 360\n"                                                      \
    "30 20 0.02 0.2 0 9 0 0 0 0 1 -360 360];\n"                                                    \
    "mpc.gencost = [\n"                                                                            \
    "2 0 0 3 0.1 20 7 0 0 0\n"                                                                     \
    "1 0 0 3 0 0 40 400 80 1200];\n"                                                               \
    "\n"

static inline void expect_near(double found, double expected) {
    if (found != expected && !(fabs(found - expected) <= 1e-12 * fmax(1, fabs(found)))) {
        fail_msg("%.17g is not %.17g", found, expected);
    }
}

static inline void expect_text(const char *found, const char *part) {
    if (!strstr(found, part)) {
        fail_msg("\"%s\" does not hold \"%s\"", found, part);
    }
}

static inline void expect_success(bool succeeded, const tl_error *error) {
    if (!succeeded) {
        fail_msg("%s", error->text);
        abort(); /* not reached; tells the analyser so */
    }
}

static inline tl_case read_case(const char *path) {
    tl_case c;
    tl_error error;
    expect_success(tl_matpower_read(path, &c, &error), &error);
    return c;
}

static inline bool parse_three(const char *statements, tl_case *c, tl_error *error) {
    char text[4 * TL_TEXT_SIZE];
    snprintf(text, sizeof text, "%s%s", THREE_BUSES, statements);
    return tl_matpower_parse("t.m", text, c, error);
}

static inline tl_case three_buses(const char *statements) {
    tl_case c;
    tl_error error;
    expect_success(parse_three(statements, &c, &error), &error);
    return c;
}

static inline tl_partition partition_of(const tl_grid *grid, const char *spec) {
    tl_partition partition;
    tl_error error;
    expect_success(tl_partition_make(grid, spec, &partition, &error), &error);
    return partition;
}

typedef struct {
    char path[64];
} scratch;

/* The caller unlinks it. */
static inline scratch scratch_file(const void *bytes, size_t size) {
    scratch file = {"/tmp/tieline-test-XXXXXX"};
    int descriptor = mkstemp(file.path);
    assert_int_equal(write(descriptor, bytes, size), size);
    close(descriptor);
    return file;
}

#endif
