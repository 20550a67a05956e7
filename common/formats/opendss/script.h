/* A script as it runs: the objects that it has defined, in their own units. */
#ifndef TL_FORMATS_OPENDSS_SCRIPT_H
#define TL_FORMATS_OPENDSS_SCRIPT_H

#include "base/names.h"
#include "base/warnings.h"
#include "formats/opendss/words.h"
#include "grid/phases.h"

#include <stddef.h>

/* Limits of a script. Those of files and objects bound the time and memory that it can take. */
enum {
    TL_DSS_PROPERTIES = 64, /* of a class, at most */
    TL_DSS_LIST = 32,       /* voltage bases, or points of a curve */
    TL_DSS_DEPTH = 32,      /* of files within files */
    TL_DSS_FILES = 20000,   /* that are read, in all */
    TL_DSS_NAME_SIZE = 80,
    TL_DSS_OBJECTS = 200000,
};

typedef struct tl_dss_script tl_dss_script;
typedef struct tl_dss_object tl_dss_object;
typedef struct tl_dss_builder tl_dss_builder;

/* A class of OpenDSS. Its functions' errors name neither the line nor the object: the caller
 * adds them. */
typedef struct {
    const char *name;
    /* In OpenDSS's order, which positional values follow. "name=1" is a number and its default,
     * "name=n" or "name=y" a flag, "name:" is for `set` alone, "name!" is refused, and a bare name
     * has no bearing on a power flow. NULL if none has. */
    const char *properties;
    /* Each is optional. `set` is also called for each number and flag, once it is stored. */
    void (*init)(tl_dss_object *object);
    bool (*set)(tl_dss_script *script, tl_dss_object *object, const char *property,
                const char *value, tl_error *error);
    void (*finish)(tl_dss_object *object); /* after each command */
    bool (*build)(tl_dss_builder *builder, const tl_dss_object *object, tl_error *error);
    int terminal_count;
} tl_dss_class;

typedef struct {
    char bus[TL_DSS_NAME_SIZE];
    int node_count, nodes[TL_PHASES + 1]; /* as written, with 0 for ground */
    bool is_delta, is_open;
    double kv, kva, tap, r_percent, min_tap, max_tap, tap_count; /* of a winding */
} tl_dss_terminal;

enum {
    TL_DSS_RESISTANCE,
    TL_DSS_REACTANCE,
    TL_DSS_CAPACITANCE,
    TL_DSS_MATRICES
};

/* The phase matrices of a line per unit of length, in ohms and nanofarads. */
typedef struct {
    double matrices[TL_DSS_MATRICES][TL_PHASES][TL_PHASES];
    bool is_by_matrix, is_by_code;
    double unit_m, length_unit_m; /* 0 for no unit */
} tl_dss_wires;

typedef struct {
    int count;
    double x[TL_DSS_LIST], y[TL_DSS_LIST];
} tl_dss_curve;

struct tl_dss_object {
    char label[TL_LABEL_SIZE]; /* class.name */
    const tl_dss_class *class;
    const char *file;
    int line;
    bool is_enabled;
    double numbers[TL_DSS_PROPERTIES];
    int stamps[TL_DSS_PROPERTIES]; /* when each was last given; 0 for never */
    int shape_stamp;               /* when a shape in kW last set its power */
    tl_dss_terminal terminals[2];
    int winding;              /* the one that properties go to, from 0 */
    int mode;                 /* private to the class, such as how a load's power was given */
    tl_dss_object *others[2]; /* a control's transformer, or an inverter's curves */
    union {
        tl_dss_wires wires;
        tl_dss_curve curve;
        double complex impedances[3]; /* of a source, by sequence, as they were given */
    };
};

/* What commands have said about a bus, which need not exist yet. */
typedef struct {
    double base_kv; /* line to neutral; 0 if none was given */
    bool is_placed;
    double x, y;
} tl_dss_bus_settings;

/* All that `Clear` forgets. */
typedef struct {
    int object_count;
    tl_dss_object **objects;
    tl_names object_index; /* by label */
    int bus_settings_count;
    tl_dss_bus_settings *bus_settings;
    tl_names bus_settings_index; /* by the bus's name */
    tl_dss_object *active;
    int level_count;
    double levels_kv[TL_DSS_LIST]; /* the voltage bases, line to line */
    double load_factor, generation_factor, price, vm_min, vm_max;
    bool has_controls_off;
} tl_dss_circuit;

struct tl_dss_script {
    tl_dss_circuit circuit;
    double frequency_hz;
    int stamp;
    const char *file; /* and line, of the command that is running */
    int line;
    char *folder;
    int depth, file_count;
    char *open_files[TL_DSS_DEPTH];
    char **files;
    tl_names readings; /* how often each file has been read, less one */
    size_t reread_size;
    int sweep_count; /* of commands that go over the whole circuit */
    tl_warnings *warnings;
};

extern const tl_dss_class tl_dss_line, tl_dss_linecode, tl_dss_transformer, tl_dss_xfmrcode,
    tl_dss_regcontrol, tl_dss_load, tl_dss_capacitor, tl_dss_vsource, tl_dss_generator,
    tl_dss_pvsystem, tl_dss_storage, tl_dss_xycurve;

/* script.c. The errors of running a line have their place. */
void tl_dss_script_init(tl_dss_script *script, tl_warnings *warnings);
void tl_dss_script_clear(tl_dss_script *script);
bool tl_dss_run_line(tl_dss_script *script, const char *line, tl_error *error);

/* files.c. `name` is relative to the script's folder, which afterwards is the file's own if
 * `stays`. */
bool tl_dss_run_file(tl_dss_script *script, const char *name, bool stays, tl_error *error);

/* The path of `name` from `folder`, with its backslashes and letter case put right. The caller
 * frees it. */
char *tl_dss_resolve(const char *folder, const char *name);

/* Empty, or with its last slash. The caller frees it. */
char *tl_dss_folder_of(const char *path);

/* A block comment runs from a line that starts with its mark to the end of the line that ends it.
 * `open_line` is where the present one began, or 0. */
bool tl_dss_is_commented(const char *line, int number, int *open_line);

/* object_count.c: fails if the text and the files that it names have too many objects or lines. */
bool tl_dss_check_count(const char *path, char *text, tl_error *error);

/* places.c: the commands BusCoords, LatLongCoords and SetBusXY. */
void tl_dss_place_buses(tl_dss_script *script, const char *command, tl_dss_words words);

/* settings.c: the options of Set and Solve, and the command SetkVBase. */
bool tl_dss_set_options(tl_dss_script *script, tl_dss_words words, tl_error *error);
bool tl_dss_set_base(tl_dss_script *script, tl_dss_words words, tl_error *error);

/* settings.c. The first adds the bus if it is new; its result is valid until the next call.
 * The second gives all zero for a bus that no command has named. */
tl_dss_bus_settings *tl_dss_edit_bus_settings(tl_dss_circuit *circuit, const char *bus);
tl_dss_bus_settings tl_dss_bus_settings_of(const tl_dss_circuit *circuit, const char *bus);

/* classes.c. NULL if OpenDSS has no class of that name. */
const tl_dss_class *tl_dss_class_named(const char *name);

/* classes.c. Records that the object follows this load shape, which matters only if the shape is
 * in kW. */
void tl_dss_follow_shape(const tl_dss_script *script, tl_dss_object *object, const char *name);

/* Fails if such a shape has replaced the object's power, which `properties` give. */
bool tl_dss_has_own_power(const tl_dss_object *object, const char *properties, tl_error *error);

/* objects.c. `class_name` may be NULL if `name` has it. NULL comes with an error. */
tl_dss_object *tl_dss_new(tl_dss_script *script, const char *label, tl_error *error);
tl_dss_object *tl_dss_find(const tl_dss_script *script, const char *class_name, const char *name,
                           tl_error *error);
bool tl_dss_edit(tl_dss_script *script, tl_dss_object *object, tl_dss_words words, tl_error *error);

/* Whether the value is one of OpenDSS's spellings of yes. */
bool tl_dss_is_yes(const char *value);

/* A number or flag of the object's class, by its full name. */
double tl_dss_get(const tl_dss_object *object, const char *property);
void tl_dss_put(tl_dss_object *object, const char *property, double value);

/* When the last of the properties, which blanks divide, was given; 0 if none was. */
int tl_dss_stamp(const tl_dss_object *object, const char *properties);

/* Whether the property is one of `names`, in full. */
bool tl_dss_is(const char *property, const char *names);

/* The place of `value` among `names`, of which it may be the start; else -1 and an error. */
int tl_dss_choose(const char *names, const char *value, tl_error *error);

bool tl_dss_read_bus(tl_dss_terminal *terminal, const char *value, tl_error *error);
bool tl_dss_read_ground(const char *value, tl_error *error); /* a bus2 that may be nothing else */
void tl_dss_connect_like(tl_dss_terminal *terminal, const tl_dss_terminal *other);
bool tl_dss_read_connection(tl_dss_terminal *terminal, const char *value, tl_error *error);

/* Each of the properties, which blanks divide, must be above 0. */
bool tl_dss_are_positive(const tl_dss_object *object, const char *properties, tl_error *error);

#endif
