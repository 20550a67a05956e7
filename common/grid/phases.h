/* What phases add to a grid, which makes it a feeder. Every bus, branch and generator then has its
 * `phases`, and owns it. A voltage is in p.u. of its bus's `base_kv`, which is line to neutral. The
 * power of a node is its voltage times its conjugate current, in p.u. of `base_mva`. */
#ifndef TL_GRID_PHASES_H
#define TL_GRID_PHASES_H

#include <complex.h>
#include <stdbool.h>

#include "grid/devices.h"

enum {
    TL_PHASES = 3, /* a bus's nodes are 0, 1 and 2, for a, b and c */
    TL_GROUND = -1,
    TL_LABEL_SIZE = 96,
};

/* Two nodes of a bus with something between them. `to` may be TL_GROUND. */
typedef struct {
    int from, to;
} tl_phase_connection;

/* How a power depends on v, the voltage as a share of the rated one. From v_min to v_max it goes
 * with a power of v. Above, it is the impedance that draws v_max^edge_exponent at v_max. Below, its
 * current falls in a line from the like of that to the rated impedance's at v_low. */
typedef struct {
    double rated_vm;
    double exponents[2]; /* of active and of reactive power */
    double edge_exponent;
    double v_low, v_min, v_max;
} tl_load_model;

typedef struct {
    tl_phase_connection connection;
    double complex mva; /* drawn at the rated voltage */
    tl_load_model load_model;
    bool is_shunt; /* a fixed impedance that is no part of the bus's load, such as a capacitor */
} tl_connected_load;

typedef struct {
    char name[TL_LABEL_SIZE];
    bool has[TL_PHASES];
    double complex flat[TL_PHASES]; /* the voltages without load */
    /* 0 if the bus is grounded. Else the admittance to ground of the whole ungrounded section. */
    double floating;
    int load_count;
    tl_connected_load *loads; /* the bus's `load_mw` and `load_mvar` are their sum */
    bool is_placed;           /* whether it has coordinates, which stay with the case */
    double x, y;
} tl_bus_phases;

typedef struct {
    double turns[TL_PHASES][TL_PHASES]; /* per conductor, then per node */
    double complex shunt[TL_PHASES][TL_PHASES];
} tl_branch_end;

/* A line, a switch or a transformer, whose from bus is the nearer to the source. With T for an
 * end's turns and i for the currents in the conductors,
 *     T_from v_from - T_to v_to = z i
 * and T_from' i enters at the from end and -T_to' i at the to end, besides the shunts' currents. */
typedef struct {
    char name[TL_LABEL_SIZE];
    int count; /* of conductors, or of a transformer's pairs of windings */
    tl_branch_end ends[2];
    double complex z[TL_PHASES][TL_PHASES];
    int tap_winding; /* of a regulator, from 1; else 0 */
    double tap;
} tl_branch_phases;

/* The values are those of GeneratorPhases.Kind in job.proto, and but for the last, of
 * the tl_device_kind that a scenario takes it for. */
typedef enum {
    TL_UNIT_GENERATOR,
    TL_UNIT_SOLAR,
    TL_UNIT_SOURCE, /* `emf` behind `z`; every other kind shares its output evenly among its phase
                       connections */
    TL_UNIT_STORAGE,
    TL_UNIT_CAPACITOR,
} tl_unit_kind;

typedef struct {
    char name[TL_LABEL_SIZE];
    tl_unit_kind kind;
    int count;
    tl_phase_connection connections[TL_PHASES];
    double rate_mva;
    double complex emf[TL_PHASES], z[TL_PHASES][TL_PHASES];
    /* These stay with the case, and are in no job. */
    tl_load_model load_model; /* in a power flow at the file's set-points */
    tl_storage storage;
    double storage_mw; /* its power, whether or not it is full or empty now */
} tl_generator_phases;

/* Each takes NULL. The caller frees the copy; a bus's with tl_bus_phases_free. */
tl_bus_phases *tl_bus_phases_copy(const tl_bus_phases *phases, bool with_loads);
tl_branch_phases *tl_branch_phases_copy(const tl_branch_phases *phases);
tl_generator_phases *tl_generator_phases_copy(const tl_generator_phases *phases);
void tl_bus_phases_free(tl_bus_phases *phases);

/* Constant power at any voltage with exponent 0, current with 1 and impedance with 2. */
tl_load_model tl_plain_load_model(double rated_vm, double exponent);

/* The share of its rated active (part 0) or reactive power that a load takes at this voltage. */
double tl_load_model_factor(const tl_load_model *load_model, int part, double vm);

/* The same with its first and second derivative in `vm`, and with the corners and jumps at v_min
 * and v_max rounded off over 0.002 to either side. */
void tl_load_model_smooth_factor(const tl_load_model *load_model, int part, double vm,
                                 double share[3]);

/* Copies as much of `text` as fits into a zeroed name of TL_LABEL_SIZE. */
void tl_label_set(char *name, const char *text);

/* Writes the phase connections of a balanced device on all the bus's nodes, and returns how many
 * there are. It is in wye unless the bus is ungrounded. */
int tl_bus_connections(const tl_bus_phases *bus, tl_phase_connection *connections);

double complex tl_connection_voltage(tl_phase_connection connection,
                                     const double complex *voltages);

/* The sum of a conductor's turns: 0 for a winding between two phases. */
double tl_common_turns(const tl_branch_end *end, int conductor);

/* What a conductor sees of these node voltages at one end. */
double complex tl_end_voltage(const tl_branch_end *end, int conductor,
                              const double complex *voltages);

/* The current into the branch at a node of its from end (0) or its to end (1). */
double complex tl_end_current(const tl_branch_phases *branch, int end, int node,
                              const double complex *voltages, const double complex *currents);

/* The power into the branch at that end, over all its nodes. */
double complex tl_end_power(const tl_branch_phases *branch, int end, const double complex *voltages,
                            const double complex *currents);

#endif
