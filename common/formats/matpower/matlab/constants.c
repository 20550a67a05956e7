#include "formats/matpower/matlab/machine.h"

#include "formats/matpower/columns.h"

#include <string.h>

typedef struct {
    const char *name;
    int value;
} constant;

/* MATLAB counts columns from 1. */
#define COLUMN(name)                                                                               \
    { #name, TL_##name + 1 }

/* Each in the order of its function's outputs, which is not that of the columns. */
static const constant of_bus[] = {
    {"PQ", 1},        {"PV", 2},    {"REF", 3},    {"NONE", 4},     COLUMN(BUS_I),
    COLUMN(BUS_TYPE), COLUMN(PD),   COLUMN(QD),    COLUMN(GS),      COLUMN(BS),
    COLUMN(BUS_AREA), COLUMN(VM),   COLUMN(VA),    COLUMN(BASE_KV), COLUMN(ZONE),
    COLUMN(VMAX),     COLUMN(VMIN), COLUMN(LAM_P), COLUMN(LAM_Q),   {"MU_VMAX", 16},
    {"MU_VMIN", 17},  {0},
};

static const constant of_branch[] = {
    COLUMN(F_BUS),     COLUMN(T_BUS),
    COLUMN(BR_R),      COLUMN(BR_X),
    COLUMN(BR_B),      COLUMN(RATE_A),
    COLUMN(RATE_B),    COLUMN(RATE_C),
    COLUMN(TAP),       COLUMN(SHIFT),
    COLUMN(BR_STATUS), COLUMN(PF),
    COLUMN(QF),        COLUMN(PT),
    COLUMN(QT),        {"MU_SF", 18},
    {"MU_ST", 19},     COLUMN(ANGMIN),
    COLUMN(ANGMAX),    {"MU_ANGMIN", 20},
    {"MU_ANGMAX", 21}, {0},
};

static const constant of_generator[] = {
    COLUMN(GEN_BUS),  COLUMN(PG),
    COLUMN(QG),       COLUMN(QMAX),
    COLUMN(QMIN),     COLUMN(VG),
    COLUMN(MBASE),    COLUMN(GEN_STATUS),
    COLUMN(PMAX),     COLUMN(PMIN),
    {"MU_PMAX", 22},  {"MU_PMIN", 23},
    {"MU_QMAX", 24},  {"MU_QMIN", 25},
    COLUMN(PC1),      COLUMN(PC2),
    {"QC1MIN", 13},   {"QC1MAX", 14},
    {"QC2MIN", 15},   {"QC2MAX", 16},
    {"RAMP_AGC", 17}, {"RAMP_10", 18},
    {"RAMP_30", 19},  {"RAMP_Q", 20},
    {"APF", 21},      {0},
};

static const constant of_cost[] = {
    {"PW_LINEAR", 1}, {"POLYNOMIAL", 2}, COLUMN(MODEL), COLUMN(STARTUP),
    COLUMN(SHUTDOWN), COLUMN(NCOST),     COLUMN(COST),  {0},
};

static const struct {
    const char *function;
    const constant *constants;
} lists[] = {
    {"idx_bus", of_bus},
    {"idx_brch", of_branch},
    {"idx_gen", of_generator},
    {"idx_cost", of_cost},
};

static void define(tl_machine *m, const char *name, int value) {
    tl_machine_set(m, name, tl_machine_scalar(m, TL_VALUE_NUMBERS, value), m->token.line);
}

bool tl_assign_constants(tl_machine *m, const char *function, const tl_script_outputs *outputs) {
    for (size_t l = 0; l < sizeof lists / sizeof *lists; l++) {
        if (strcmp(lists[l].function, function) != 0) {
            continue;
        }
        for (int k = 0; k < outputs->count; k++) {
            if (!lists[l].constants[k].name) {
                tl_machine_fail(m, "%s gives %d values, not %d", function, k, outputs->count);
                break;
            }
            define(m, outputs->names[k], lists[l].constants[k].value);
        }
        return true;
    }
    return false;
}

void tl_define_constants(tl_machine *m) {
    for (size_t l = 0; l < sizeof lists / sizeof *lists; l++) {
        for (const constant *c = lists[l].constants; c->name; c++) {
            define(m, c->name, c->value);
        }
    }
}
