/* From a script's objects to a grid. */
#ifndef TL_FORMATS_OPENDSS_BUILDER_H
#define TL_FORMATS_OPENDSS_BUILDER_H

#include "formats/opendss/script.h"
#include "grid/grid.h"

typedef struct {
    char name[TL_DSS_NAME_SIZE];
    int index; /* in the grid; -1 if no source reaches it */
    int depth; /* in branches from a source; -1 if none reaches it */
    bool is_fed[TL_PHASES];
    double kv;                  /* line to neutral, by the ratings of what feeds it */
    const tl_dss_object *first; /* the object that first names it */
    double complex stubs[TL_PHASES][TL_PHASES]; /* the admittance of lines that end open */
} tl_dss_bus;

/* Classes build in kV, MVA and ohms, and so in kA and siemens. The grid is then put in p.u. */
struct tl_dss_builder {
    const tl_dss_script *script;
    bool controls_capacitors, keeps_open_lines;
    tl_warnings *warnings; /* may be NULL */
    tl_grid grid;
    int bus_count;
    tl_dss_bus *buses; /* all that objects name, energised or not */
    tl_names bus_index;
};

/* network.c. The error has its place. On success the caller clears `builder->grid`. */
bool tl_dss_build(tl_dss_builder *builder, tl_error *error);

/* topology.c: finds the buses, and gives the grid those that a source reaches. */
bool tl_dss_find_buses(tl_dss_builder *builder, tl_error *error);
tl_dss_bus *tl_dss_bus_at(const tl_dss_builder *builder, const tl_dss_object *object, int terminal);

/* topology.c: sets `floating` on the buses of a grid in p.u. */
void tl_dss_mark_floating(tl_grid *grid);

/* The node of a terminal's conductor, from 0, or TL_GROUND. */
int tl_dss_node(const tl_dss_object *object, int terminal, int conductor);

/* The nodes across one phase of a wye or a delta, as written: either may be TL_GROUND. */
tl_phase_connection tl_dss_connection(const tl_dss_object *object, int terminal, int phase);

/* The voltage across such a phase connection, for a rating of `kv`. */
double tl_dss_connection_kv(const tl_dss_object *object, int terminal, double kv);

/* Writes the phase connections of a load or a generator, with ground always as `to`. Returns how
 * many, or -1 after an error. */
int tl_dss_connections(const tl_dss_builder *builder, const tl_dss_object *object,
                       tl_phase_connection *connections, tl_error *error);

/* Adds a load to the bus of the object's terminal. */
void tl_dss_add_load(tl_dss_builder *builder, const tl_dss_object *object, int terminal,
                     tl_connected_load load);

/* Each adds the element under the object's name. The pointers hold until the next of their kind. */
tl_branch *tl_dss_add_branch(tl_dss_builder *builder, const tl_dss_object *object,
                             const tl_branch_phases *phases);
tl_generator *tl_dss_add_generator(tl_dss_builder *builder, const tl_dss_object *object,
                                   const tl_generator_phases *phases, double price);

/* lines.c: adds a line that is opened or disabled, and whose buses are in the grid, as an open
 * branch. NULL if the line is not valid. */
tl_branch *tl_dss_add_open_line(tl_dss_builder *builder, const tl_dss_object *line);

/* Reactive power for this active power; a negative factor gives the other sign. */
double tl_dss_reactive(double active, double power_factor);
double tl_dss_power_factor(double active, double reactive);

/* An entry of a phase matrix, from its positive- and zero-sequence values. */
double complex tl_dss_from_sequences(double complex positive, double complex zero,
                                     bool is_diagonal);

/* regulators.c: moves the taps until their controls are at rest, and carries out
 * CalcVoltageBases. Both do nothing while the circuit cannot be built or solved. */
void tl_dss_settle_taps(tl_dss_script *script, tl_warnings *warnings);
void tl_dss_find_bases(tl_dss_script *script);

#endif
