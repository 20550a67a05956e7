/* Voltage sources. */
#include "formats/opendss/builder.h"

#include "base/memory.h"

#include <math.h>

/* Saved scripts round their values, so impedances that differ by this share count as equal. */
static const double ROUNDING_SHARE = 1e-6;

/* What the impedance was last given by. */
enum {
    BY_POWER,
    BY_CURRENT,
    BY_OHMS,
};

static double base_ohms(const tl_dss_object *source) {
    return pow(tl_dss_get(source, "basekv"), 2) / tl_dss_get(source, "basemva");
}

static bool read_impedance(tl_dss_object *source, const char *property, const char *value,
                           tl_error *error) {
    double parts[2];
    if (tl_dss_numbers(value, parts, 2, error) != 2) {
        return tl_fail(error, "it needs two numbers, as [R, X]");
    }
    int sequence = property[strlen(property) - 1] - '0';
    source->impedances[sequence] = CMPLX(parts[0], parts[1]);
    return true;
}

/* An impedance that was given in p.u. is converted at the present base. */
static double complex given_impedance(const tl_dss_object *source, int sequence) {
    static const char *const names[][2] = {{"z0", "puz0"}, {"z1", "puz1"}, {"z2", "puz2"}};
    bool is_per_unit =
        tl_dss_stamp(source, names[sequence][1]) > tl_dss_stamp(source, names[sequence][0]);
    return source->impedances[sequence] * (is_per_unit ? base_ohms(source) : 1);
}

/* Z1 stands in for a Z0 that is not given. */
static void take_impedances(tl_dss_object *source) {
    static const char *const parts[] = {"r0", "x0", "r1", "x1"};
    for (int k = 0; k < 4; k++) {
        int sequence = k < 2 && tl_dss_stamp(source, "z0 puz0") ? 0 : 1;
        double complex ohms = given_impedance(source, sequence);
        if (tl_dss_stamp(source, sequence ? "z1 puz1" : "z0 puz0") >
            tl_dss_stamp(source, parts[k])) {
            tl_dss_put(source, parts[k], k % 2 ? cimag(ohms) : creal(ohms));
        }
    }
}

static bool set(tl_dss_script *script, tl_dss_object *source, const char *property,
                const char *value, tl_error *error) {
    (void)script;
    if (tl_dss_is(property, "mvasc3 mvasc1 isc3 isc1")) {
        source->mode = *property == 'm' ? BY_POWER : BY_CURRENT;
    } else if (tl_dss_is(property, "r1 x1 r0 x0 z1 z0 puz1 puz0")) {
        source->mode = BY_OHMS;
        return !strchr(property, 'z') || read_impedance(source, property, value, error);
    } else if (tl_dss_is(property, "z2 puz2")) {
        return read_impedance(source, property, value, error);
    } else if (tl_dss_is(property, "bus2")) {
        return tl_dss_read_ground(value, error);
    } else if (tl_dss_is(property, "sequence model")) {
        return tl_dss_choose(*property == 's' ? "positive" : "thevenin", value, error) >= 0;
    }
    return true;
}

/* Derives the sequence impedances from the short-circuit levels:
 *     |Z1| = kV^2 / MVAsc3        |2 Z1 + Z0| = 3 kV^2 / MVAsc1
 * With X0 / R0 given, the second is a quadratic in R0. */
static void finish(tl_dss_object *source) {
    if (source->mode == BY_OHMS) {
        take_impedances(source);
        return;
    }
    double kv = tl_dss_get(source, "basekv");
    for (int k = 0; k < 2; k++) {
        double mva_per_a = kv * (k && tl_dss_get(source, "phases") == 1 ? 1 : sqrt(3)) / 1000;
        const char *power = k ? "mvasc1" : "mvasc3", *current = k ? "isc1" : "isc3";
        if (source->mode == BY_CURRENT) {
            tl_dss_put(source, power, tl_dss_get(source, current) * mva_per_a);
        }
        tl_dss_put(source, current, tl_dss_get(source, power) / mva_per_a);
    }
    double x1r1 = tl_dss_get(source, "x1r1"), x0r0 = tl_dss_get(source, "x0r0");
    double r1 = kv * kv / tl_dss_get(source, "mvasc3") / hypot(1, x1r1), x1 = r1 * x1r1;
    double loop = 3 * kv * kv / tl_dss_get(source, "mvasc1");
    double a = 1 + x0r0 * x0r0, b = 4 * (r1 + x1 * x0r0), c = 4 * (r1 * r1 + x1 * x1) - loop * loop;
    double r0 = (sqrt(b * b - 4 * a * c) - b) / (2 * a);
    tl_dss_put(source, "r1", r1);
    tl_dss_put(source, "x1", x1);
    tl_dss_put(source, "r0", r0);
    tl_dss_put(source, "x0", r0 * x0r0);
}

static void init(tl_dss_object *source) {
    strcpy(source->terminals[0].bus, "sourcebus");
    finish(source);
}

static bool build(tl_dss_builder *builder, const tl_dss_object *source, tl_error *error) {
    tl_generator_phases phases = {.kind = TL_UNIT_SOURCE, .rate_mva = INFINITY};
    phases.count = tl_dss_connections(builder, source, phases.connections, error);
    if (phases.count < 0 || !tl_dss_are_positive(source, "basekv pu mvasc3 mvasc1", error)) {
        return false;
    }
    if (phases.count == 2 || phases.connections[0].to != TL_GROUND) {
        return tl_fail(error, "only a grounded source of one or three phases is supported");
    }
    if (tl_dss_stamp(source, "frequency") &&
        tl_dss_get(source, "frequency") != builder->script->frequency_hz) {
        return tl_fail(error, "its frequency is not the circuit's; set DefaultBaseFrequency first");
    }
    double complex positive = CMPLX(tl_dss_get(source, "r1"), tl_dss_get(source, "x1"));
    double complex zero = CMPLX(tl_dss_get(source, "r0"), tl_dss_get(source, "x0"));
    if (!isfinite(cabs(positive + zero))) {
        return tl_fail(error, "no impedance gives these short-circuit levels");
    }
    if (tl_dss_stamp(source, "z2 puz2") &&
        cabs(given_impedance(source, 2) - positive) > ROUNDING_SHARE * cabs(positive)) {
        return tl_fail(error, "a z2 other than z1 is not supported");
    }
    zero = phases.count == 1 && source->mode == BY_OHMS ? positive : zero;
    double kv =
        tl_dss_get(source, "pu") * tl_dss_connection_kv(source, 0, tl_dss_get(source, "basekv"));
    for (int k = 0; k < phases.count; k++) {
        phases.emf[k] = kv * cexp(I * M_PI / 180 * (tl_dss_get(source, "angle") - 120 * k));
        for (int j = 0; j < phases.count; j++) {
            phases.z[k][j] = tl_dss_from_sequences(positive, zero, k == j);
        }
    }
    tl_generator *unit =
        tl_dss_add_generator(builder, source, &phases, builder->script->circuit.price);
    unit->p_min_mw = unit->q_min_mvar = -INFINITY;
    unit->p_max_mw = unit->q_max_mvar = INFINITY;
    return true;
}

const tl_dss_class tl_dss_vsource = {
    .name = "vsource",
    .properties = "bus1: basekv=115 pu=1 angle=0 frequency=0 phases=3 mvasc3=2000 mvasc1=2100 "
                  "x1r1=4 x0r0=3 isc3=0 isc1=0 r1=0 x1=0 r0=0 x0=0 scantype sequence: bus2: z1: "
                  "z0: z2: puz1: puz0: puz2: basemva=100 yearly daily duty model: puzideal "
                  "spectrum basefreq=0 enabled: like:",
    .init = init,
    .set = set,
    .finish = finish,
    .build = build,
    .terminal_count = 1};
