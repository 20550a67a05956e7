/* Loads and capacitors. */
#include "formats/opendss/builder.h"

#include "base/memory.h"

#include <math.h>

/* OpenDSS's numbers for the load models. */
enum {
    CONSTANT_POWER = 1,
    CONSTANT_IMPEDANCE,
    CONSTANT_P_QUADRATIC_Q,
    EXPONENTIAL,
    CONSTANT_CURRENT,
};

/* What a load's power was last given by. */
enum {
    BY_KW_AND_PF,
    BY_KW_AND_KVAR,
    BY_KVA_AND_PF,
};

/* Sets a load's kW from its service transformer's rating and its present power factor, or from
 * its billed energy. */
static void allocate(tl_dss_object *load, const char *property) {
    double kw = tl_dss_get(load, "xfkva") * tl_dss_get(load, "allocationfactor") *
                fabs(tl_dss_get(load, "pf"));
    if (tl_dss_is(property, "kwh kwhdays cfactor")) {
        kw = tl_dss_get(load, "cfactor") * tl_dss_get(load, "kwh") /
             (24 * tl_dss_get(load, "kwhdays"));
    } else if (!(tl_dss_get(load, "xfkva") > 0)) {
        return;
    }
    load->mode = BY_KW_AND_PF;
    tl_dss_put(load, "kw", kw);
}

static bool set_load(tl_dss_script *script, tl_dss_object *load, const char *property,
                     const char *value, tl_error *error) {
    double number = tl_dss_get(load, property);
    if (tl_dss_is(property, "kw kvar kva")) {
        load->mode = tl_dss_match("kw kvar kva", property, NULL);
    } else if (tl_dss_is(property, "xfkva allocationfactor kwh kwhdays cfactor")) {
        allocate(load, property);
    } else if (tl_dss_is(property, "yearly daily duty")) {
        tl_dss_follow_shape(script, load, value);
    } else if (tl_dss_is(property, "status")) {
        int index = tl_dss_choose("variable fixed exempt", value, error);
        tl_dss_put(load, "status", index);
        return index >= 0;
    } else if (tl_dss_is(property, "model") &&
               (number < CONSTANT_POWER || number > CONSTANT_CURRENT || number != rint(number))) {
        return tl_fail(error, "model %g is not supported; 1 to 5 are", number);
    }
    return true;
}

static void finish_load(tl_dss_object *load) {
    double pf = tl_dss_get(load, "pf");
    if (load->mode == BY_KVA_AND_PF) {
        tl_dss_put(load, "kw", tl_dss_get(load, "kva") * fabs(pf));
    }
    double kw = tl_dss_get(load, "kw");
    if (load->mode != BY_KW_AND_KVAR) {
        tl_dss_put(load, "kvar", tl_dss_reactive(kw, pf));
    } else if (kw != 0) {
        tl_dss_put(load, "pf", tl_dss_power_factor(kw, tl_dss_get(load, "kvar")));
    }
}

/* P = P0 v^a and Q = Q0 v^b, where a and b are the exponents and v is in p.u. of the rated
 * voltage. */
static tl_load_model load_model_of(const tl_dss_object *load) {
    int model = (int)tl_dss_get(load, "model");
    tl_load_model load_model =
        tl_plain_load_model(tl_dss_connection_kv(load, 0, tl_dss_get(load, "kv")),
                            model == CONSTANT_IMPEDANCE ? 2 : model == CONSTANT_CURRENT);
    if (model == CONSTANT_P_QUADRATIC_Q || model == EXPONENTIAL) {
        load_model.exponents[0] =
            model == CONSTANT_P_QUADRATIC_Q ? 0 : tl_dss_get(load, "cvrwatts");
        load_model.exponents[1] = model == CONSTANT_P_QUADRATIC_Q ? 2 : tl_dss_get(load, "cvrvars");
    }
    if (model != CONSTANT_IMPEDANCE) {
        load_model.v_low = fmax(0, tl_dss_get(load, "vlowpu"));
        load_model.v_min = fmax(0, tl_dss_get(load, "vminpu"));
        load_model.v_max = tl_dss_get(load, "vmaxpu");
    }
    return load_model;
}

static bool build_load(tl_dss_builder *builder, const tl_dss_object *load, tl_error *error) {
    tl_phase_connection connections[TL_PHASES];
    int count = tl_dss_connections(builder, load, connections, error);
    if (count < 0 || !tl_dss_are_positive(load, "kv vmaxpu kwhdays", error) ||
        !tl_dss_has_own_power(load, "kw kva xfkva kwh", error)) {
        return false;
    }
    double factor = tl_dss_get(load, "status") == 0 ? builder->script->circuit.load_factor : 1;
    double complex mva = factor * CMPLX(tl_dss_get(load, "kw"), tl_dss_get(load, "kvar")) / 1000;
    for (int k = 0; k < count; k++) {
        tl_dss_add_load(
            builder, load, 0,
            (tl_connected_load){connections[k], mva / count, load_model_of(load), false});
    }
    return true;
}

const tl_dss_class tl_dss_load = {
    .name = "load",
    .properties = "phases=3 bus1: kv=12.47 kw=10 pf=0.88 model=1 yearly: daily: duty: growth conn: "
                  "kvar=0 rneut xneut status: class vminpu=0.95 vmaxpu=1.05 vminnorm vminemerg "
                  "xfkva=0 allocationfactor=0.5 kva=0 %mean %stddev cvrwatts=1 cvrvars=2 kwh=0 "
                  "kwhdays=30 cfactor=4 cvrcurve numcust zipv %seriesrl relweight vlowpu=0.5 "
                  "puxharm xrharm spectrum basefreq=0 enabled: like:",
    .set = set_load,
    .finish = finish_load,
    .build = build_load,
    .terminal_count = 1};

static bool set_capacitor(tl_dss_script *script, tl_dss_object *capacitor, const char *property,
                          const char *value, tl_error *error) {
    (void)script;
    if (tl_dss_is(property, "bus2")) {
        return tl_dss_read_ground(value, error);
    }
    double number = tl_dss_get(capacitor, property);
    if (tl_dss_is(property, "r xl harm numsteps") && number != (*property == 'n')) {
        return tl_fail(error, "only a plain capacitor of one step is supported");
    }
    return true;
}

/* A source of reactive power, from nothing up to the rating, in each phase. */
static void add_control(tl_dss_builder *builder, const tl_dss_object *capacitor,
                        tl_phase_connection connection, double mvar, tl_load_model load_model) {
    tl_generator_phases phases = {.kind = TL_UNIT_CAPACITOR,
                                  .count = 1,
                                  .connections = {connection},
                                  .rate_mva = INFINITY,
                                  .load_model = load_model};
    tl_generator *unit = tl_dss_add_generator(builder, capacitor, &phases, 0);
    unit->q_max_mvar = mvar;
    unit->q_mvar = tl_dss_get(capacitor, "states") != 0 ? mvar : 0;
    char *end = unit->phases->name + strlen(unit->phases->name);
    end[0] = '.';
    end[1] = (char)('a' + connection.from);
    end[2] = (char)(connection.to == TL_GROUND ? 0 : 'a' + connection.to);
}

static bool build_capacitor(tl_dss_builder *builder, const tl_dss_object *capacitor,
                            tl_error *error) {
    tl_phase_connection connections[TL_PHASES];
    int count = tl_dss_connections(builder, capacitor, connections, error);
    if (count < 0 || !tl_dss_are_positive(capacitor, "kv kvar", error)) {
        return false;
    }
    if (count == 2 && capacitor->terminals[0].is_delta) {
        return tl_fail(error, "a delta of two phases is not supported");
    }
    tl_load_model load_model =
        tl_plain_load_model(tl_dss_connection_kv(capacitor, 0, tl_dss_get(capacitor, "kv")), 2);
    double mvar = tl_dss_get(capacitor, "kvar") / 1000 / count;
    for (int k = 0; k < count; k++) {
        if (builder->controls_capacitors) {
            add_control(builder, capacitor, connections[k], mvar, load_model);
        } else if (tl_dss_get(capacitor, "states") != 0) {
            tl_dss_add_load(builder, capacitor, 0,
                            (tl_connected_load){connections[k], -I * mvar, load_model, true});
        }
    }
    return true;
}

const tl_dss_class tl_dss_capacitor = {
    .name = "capacitor",
    .properties = "bus1: bus2: phases=3 kvar=1200 kv=12.47 conn: cmatrix! cuf! r=0 xl=0 harm=0 "
                  "numsteps=1 states=1 normamps emergamps faultrate pctperm repair basefreq=0 "
                  "enabled: like:",
    .set = set_capacitor,
    .build = build_capacitor,
    .terminal_count = 1};
