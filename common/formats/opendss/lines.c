/* Lines, switches and line codes. */
#include "formats/opendss/builder.h"

#include "base/memory.h"

#include <math.h>

/* The earth return acts as a conductor at a depth of this many metres times sqrt(rho / f). */
static const double CARSON_DEPTH_M = 658.5;
static const double METRES_PER_KFT = 304.8;

static const char *const SEQUENCES[TL_DSS_MATRICES][2] = {{"r1", "r0"}, {"x1", "x0"}, {"c1", "c0"}};

static int phase_count(const tl_dss_object *object) {
    return (int)tl_dss_get(object, object->class == &tl_dss_line ? "phases" : "nphases");
}

/* A single-phase line uses its positive-sequence values alone. A single-phase line code also
 * uses the zero-sequence ones. */
static void fill_from_sequences(tl_dss_object *object) {
    bool is_single = object->class == &tl_dss_line && phase_count(object) == 1;
    for (int m = 0; !object->wires.is_by_matrix && m < TL_DSS_MATRICES; m++) {
        double positive = tl_dss_get(object, SEQUENCES[m][0]);
        double zero = is_single ? positive : tl_dss_get(object, SEQUENCES[m][1]);
        for (int k = 0; k < TL_PHASES; k++) {
            for (int j = 0; j < TL_PHASES; j++) {
                object->wires.matrices[m][k][j] =
                    creal(tl_dss_from_sequences(positive, zero, k == j));
            }
        }
    }
}

/* The lower triangle, or whole rows of which that is taken. */
static bool read_matrix(tl_dss_object *object, int which, const char *value, tl_error *error) {
    double numbers[TL_PHASES * TL_PHASES];
    int n = phase_count(object),
        count = tl_dss_numbers(value, numbers, TL_PHASES * TL_PHASES, error);
    if (count != n * (n + 1) / 2 && count != n * n) {
        return count >= 0 && tl_fail(error, "%d phases need a lower triangle of %d numbers, not %d",
                                     n, n * (n + 1) / 2, count);
    }
    for (int k = 0; k < n; k++) {
        for (int j = 0; j <= k; j++) {
            object->wires.matrices[which][k][j] = object->wires.matrices[which][j][k] =
                numbers[(count == n * n ? k * n : k * (k + 1) / 2) + j];
        }
    }
    object->wires.is_by_matrix = true;
    return true;
}

static bool read_units(tl_dss_object *object, const char *value, tl_error *error) {
    static const double metres[] = {0,      1,    1609.344, 304.8,    1000, 0.3048,
                                    0.0254, 0.01, 0.001,    1609.344, 1,    0.3048};
    int index = tl_dss_choose("none m mi kft km ft in cm mm miles meters feet", value, error);
    tl_dss_wires *wires = &object->wires;
    if (index < 0) {
        return false;
    }
    wires->length_unit_m = metres[index];
    if (object->class == &tl_dss_linecode || (!wires->is_by_code && wires->unit_m == 0)) {
        wires->unit_m = metres[index];
    }
    return true;
}

static bool take_code(tl_dss_script *script, tl_dss_object *line, const char *name,
                      tl_error *error) {
    static const char *const shared[] = {"r1", "x1", "r0",  "x0",       "c1",      "c0",
                                         "rg", "xg", "rho", "basefreq", "normamps"};
    const tl_dss_object *code = tl_dss_find(script, "linecode", name, error);
    if (!code) {
        return false;
    }
    for (size_t k = 0; k < sizeof shared / sizeof *shared; k++) {
        tl_dss_put(line, shared[k], tl_dss_get(code, shared[k]));
    }
    double length_unit_m = line->wires.length_unit_m;
    line->wires = code->wires;
    line->wires.length_unit_m = length_unit_m;
    line->wires.is_by_code = true;
    line->mode = phase_count(code);
    tl_dss_put(line, "phases", line->mode);
    fill_from_sequences(line);
    return true;
}

/* OpenDSS's switch is a very short line with these values. */
static void make_switch(tl_dss_object *line) {
    for (int m = 0; m < TL_DSS_MATRICES; m++) {
        tl_dss_put(line, SEQUENCES[m][0], m == TL_DSS_CAPACITANCE ? 1.1 : 1);
        tl_dss_put(line, SEQUENCES[m][1], 1);
    }
    tl_dss_put(line, "length", 0.001);
}

/* `mode` is the number of phases that the matrices are for. */
static bool set_phases(tl_dss_object *object, tl_error *error) {
    if (object->mode != phase_count(object) && object->wires.is_by_matrix) {
        return tl_fail(error, "its matrices are for %d phases", object->mode);
    }
    if (object->mode != phase_count(object)) {
        object->mode = phase_count(object);
        fill_from_sequences(object);
    }
    return true;
}

/* OpenDSS holds a capacitance as its susceptance at the base frequency of the moment. */
static void keep_susceptance(tl_dss_object *object, double ratio) {
    for (int at = 0; at < TL_PHASES * TL_PHASES; at++) {
        object->wires.matrices[TL_DSS_CAPACITANCE][at / TL_PHASES][at % TL_PHASES] *= ratio;
    }
}

static bool set(tl_dss_script *script, tl_dss_object *object, const char *property,
                const char *value, tl_error *error) {
    bool is_matrix = tl_dss_is(property, "rmatrix xmatrix cmatrix");
    bool is_switch = tl_dss_is(property, "switch") && tl_dss_get(object, "switch") != 0;
    if (is_matrix || is_switch || tl_dss_is(property, "r1 x1 r0 x0 c1 c0 b1 b0")) {
        object->wires.is_by_matrix &= is_matrix;
        if (object->class == &tl_dss_line) {
            object->wires.is_by_code = false;
            object->wires.unit_m = object->wires.length_unit_m = 0;
        }
    }
    if (is_switch) {
        make_switch(object);
    } else if (is_matrix) {
        return read_matrix(object, tl_dss_match("rmatrix xmatrix cmatrix", property, NULL), value,
                           error);
    } else if (tl_dss_is(property, "b1 b0")) {
        tl_dss_put(object, SEQUENCES[TL_DSS_CAPACITANCE][property[1] == '0'],
                   1e3 * tl_dss_get(object, property) /
                       (2 * M_PI * tl_dss_get(object, "basefreq")));
    } else if (tl_dss_is(property, "phases nphases")) {
        return set_phases(object, error);
    } else if (tl_dss_is(property, "basefreq")) {
        keep_susceptance(object, script->frequency_hz / tl_dss_get(object, "basefreq"));
    } else if (tl_dss_is(property, "units")) {
        return read_units(object, value, error);
    } else if (tl_dss_is(property, "linecode")) {
        return take_code(script, object, value, error);
    } else if (tl_dss_is(property, "bus2")) {
        return tl_dss_read_bus(&object->terminals[1], value, error);
    }
    return !tl_dss_is(property, "kron") || tl_dss_get(object, "kron") == 0 ||
           tl_fail(error, "it is not supported; give the reduced matrices");
}

static void init(tl_dss_object *object) {
    object->mode = TL_PHASES;
    fill_from_sequences(object);
}

/* Corrects the earth return from the base frequency f0 to f, by Carson's terms. With k = f / f0
 * and the depth D at f0:
 *     R = R0 + Rg (k - 1)        X = k (X0 - Xg ln(k) / (2 ln D)) */
static double complex impedance_at(const tl_dss_object *line, int k, int j, double hz) {
    double base_hz = tl_dss_get(line, "basefreq"), ratio = hz / base_hz;
    double earth_x =
        tl_dss_get(line, "xg") / log(CARSON_DEPTH_M * sqrt(tl_dss_get(line, "rho") / base_hz));
    return CMPLX(
        line->wires.matrices[TL_DSS_RESISTANCE][k][j] + tl_dss_get(line, "rg") * (ratio - 1),
        (line->wires.matrices[TL_DSS_REACTANCE][k][j] - 0.5 * earth_x * log(ratio)) * ratio);
}

/* A line's matrices, and for each end the node of each conductor. */
typedef struct {
    tl_branch_phases phases;
    int nodes[2][TL_PHASES];
} pi_section;

/* A line that is open at one end still charges from the other: 2 Y - Y Z Y, for Y at each end.
 * Adds `sign` times that to `admittance`. */
static void add_stub(const pi_section *section, int end, double sign,
                     double complex admittance[TL_PHASES][TL_PHASES]) {
    const tl_branch_phases *line = &section->phases;
    const tl_branch_end *at = &line->ends[end];
    const int *nodes = section->nodes[end];
    for (int entry = 0; entry < TL_PHASES * TL_PHASES; entry++) {
        int row = entry / TL_PHASES, column = entry % TL_PHASES;
        admittance[row][column] += sign * 2 * at->shunt[row][column];
        for (int k = 0; k < line->count; k++) {
            for (int j = 0; j < line->count; j++) {
                admittance[row][column] -=
                    sign * at->shunt[row][nodes[k]] * line->z[k][j] * at->shunt[nodes[j]][column];
            }
        }
    }
}

/* OpenDSS's default capacitance is per 1000 ft. A line that gives its own sequence impedances
 * but no capacitance has the default converted to its unit of length. */
static double charging_scale(const tl_dss_object *line) {
    const tl_dss_wires *wires = &line->wires;
    if (wires->is_by_matrix || wires->is_by_code || wires->length_unit_m == 0 ||
        tl_dss_stamp(line, "c1 c0 b1 b0 cmatrix")) {
        return 1;
    }
    bool has_own = tl_dss_stamp(line, "r1 x1 r0 x0") || tl_dss_get(line, "switch") != 0;
    return has_own ? wires->length_unit_m / METRES_PER_KFT : 1;
}

static bool make_section(const tl_dss_object *line, double hz, pi_section *section,
                         tl_error *error) {
    const tl_dss_wires *wires = &line->wires;
    double length = tl_dss_get(line, "length");
    if (!tl_dss_are_positive(line, "length basefreq rho", error)) {
        return false;
    }
    length *=
        wires->unit_m > 0 && wires->length_unit_m > 0 ? wires->length_unit_m / wires->unit_m : 1;
    double charged_length = length * charging_scale(line);
    *section = (pi_section){.phases.count = phase_count(line)};
    tl_branch_phases *phases = &section->phases;
    for (int at = 0; at < 2 * phases->count; at++) {
        int node = section->nodes[at % 2][at / 2] = tl_dss_node(line, at % 2, at / 2);
        if (node == TL_GROUND) {
            return tl_fail(error, "a conductor that ends on ground is not supported");
        }
        phases->ends[at % 2].turns[at / 2][node] = 1;
    }
    for (int k = 0; k < phases->count; k++) {
        for (int j = 0; j < phases->count; j++) {
            phases->z[k][j] = length * impedance_at(line, k, j, hz);
            for (int t = 0; t < 2; t++) {
                phases->ends[t].shunt[section->nodes[t][k]][section->nodes[t][j]] +=
                    I * M_PI * hz * 1e-9 * wires->matrices[TL_DSS_CAPACITANCE][k][j] *
                    charged_length;
            }
        }
    }
    return true;
}

static tl_branch *add_line(tl_dss_builder *builder, const tl_dss_object *line,
                           const tl_branch_phases *phases) {
    tl_branch *branch = tl_dss_add_branch(builder, line, phases);
    double ka = tl_dss_get(line, "normamps") / 1000;
    branch->rate_mva =
        ka > 0 ? phases->count * ka * builder->grid.buses[branch->to].base_kv : INFINITY;
    return branch;
}

static bool build(tl_dss_builder *builder, const tl_dss_object *line, tl_error *error) {
    pi_section section;
    if (!make_section(line, builder->script->frequency_hz, &section, error)) {
        return false;
    }
    if (line->terminals[0].is_open || line->terminals[1].is_open) {
        int closed = line->terminals[0].is_open;
        add_stub(&section, closed, 1, tl_dss_bus_at(builder, line, closed)->stubs);
    } else {
        add_line(builder, line, &section.phases);
    }
    return true;
}

tl_branch *tl_dss_add_open_line(tl_dss_builder *builder, const tl_dss_object *line) {
    pi_section section;
    tl_error ignored;
    if (!make_section(line, builder->script->frequency_hz, &section, &ignored)) {
        return NULL;
    }
    tl_branch_phases phases = section.phases;
    if (line->is_enabled && line->terminals[0].is_open != line->terminals[1].is_open) {
        /* The grid has this line's stub already, which must not count twice once it is closed. */
        int closed = line->terminals[0].is_open;
        add_stub(&section, closed, -1, phases.ends[closed].shunt);
    }
    tl_branch *branch = add_line(builder, line, &phases);
    branch->is_open = true;
    return branch;
}

#define SEQUENCE_DEFAULTS "r1=0.058 x1=0.1206 r0=0.1784 x0=0.4047 c1=3.4 c0=1.6 "
#define EARTH_DEFAULTS "rg=0.01805 xg=0.155081 rho=100 "

const tl_dss_class tl_dss_line = {
    .name = "line",
    .properties = "bus1: bus2: linecode: length=1 phases=3 " SEQUENCE_DEFAULTS
                  "rmatrix: xmatrix: cmatrix: switch=n " EARTH_DEFAULTS
                  "geometry! units: spacing! wires! earthmodel cncables! tscables! b1=0 b0=0 "
                  "seasons ratings linetype normamps=0 emergamps faultrate pctperm repair "
                  "basefreq=0 enabled: like:",
    .init = init,
    .set = set,
    .finish = fill_from_sequences,
    .build = build,
    .terminal_count = 2};

const tl_dss_class tl_dss_linecode = {
    .name = "linecode",
    .properties =
        "nphases=3 " SEQUENCE_DEFAULTS
        "units: rmatrix: xmatrix: cmatrix: basefreq=0 normamps=0 emergamps faultrate "
        "pctperm repair kron=n " EARTH_DEFAULTS "neutral b1=0 b0=0 seasons ratings linetype like:",
    .init = init,
    .set = set,
    .finish = fill_from_sequences};
