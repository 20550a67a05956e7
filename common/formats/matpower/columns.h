/* The columns of MATPOWER's tables, under its names but counted from 0. */
#ifndef TL_FORMATS_MATPOWER_COLUMNS_H
#define TL_FORMATS_MATPOWER_COLUMNS_H

enum {
    TL_BUS_I,
    TL_BUS_TYPE,
    TL_PD,
    TL_QD,
    TL_GS,
    TL_BS,
    TL_BUS_AREA,
    TL_VM,
    TL_VA,
    TL_BASE_KV,
    TL_ZONE,
    TL_VMAX,
    TL_VMIN,
    TL_LAM_P,
    TL_LAM_Q
};

enum {
    TL_GEN_BUS,
    TL_PG,
    TL_QG,
    TL_QMAX,
    TL_QMIN,
    TL_VG,
    TL_MBASE,
    TL_GEN_STATUS,
    TL_PMAX,
    TL_PMIN,
    TL_PC1,
    TL_PC2
};

enum {
    TL_F_BUS,
    TL_T_BUS,
    TL_BR_R,
    TL_BR_X,
    TL_BR_B,
    TL_RATE_A,
    TL_RATE_B,
    TL_RATE_C,
    TL_TAP,
    TL_SHIFT,
    TL_BR_STATUS,
    TL_ANGMIN,
    TL_ANGMAX,
    TL_PF,
    TL_QF,
    TL_PT,
    TL_QT
};

enum {
    TL_MODEL,
    TL_STARTUP,
    TL_SHUTDOWN,
    TL_NCOST,
    TL_COST
};

#endif
