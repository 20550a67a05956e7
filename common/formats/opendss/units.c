/* Generators, PV systems and batteries: their set-points for a power flow, and their ranges. */
#include "formats/opendss/builder.h"

#include "base/memory.h"

#include <math.h>

/* In a power flow, OpenDSS limits a battery's reactive power to this until it is given a kva or a
 * kvarmax. */
static const double UNRATED_BATTERY_MVAR = 0.025;

/* A battery's `mode`. */
enum {
    IDLING,
    CHARGING,
    DISCHARGING
};

static double in_mega(const tl_dss_object *object, const char *property) {
    return tl_dss_get(object, property) / 1000;
}

static double share(const tl_dss_object *object, const char *property) {
    return tl_dss_get(object, property) / 100;
}

static double in_mega_or(const tl_dss_object *object, const char *property, double otherwise) {
    return tl_dss_stamp(object, property) ? in_mega(object, property) : otherwise;
}

static bool check_model(const tl_dss_object *object, const char *property, tl_error *error) {
    if (tl_dss_is(property, "balanced limitcurrent usefuel") && tl_dss_get(object, property) != 0) {
        return tl_fail(error, "only 'no' is supported");
    }
    return tl_dss_get(object, "model") == 1 ||
           tl_fail(error, "only model 1, of constant power, is supported");
}

static tl_generator *add_unit(tl_dss_builder *builder, const tl_dss_object *object,
                              tl_unit_kind kind, double price, tl_error *error) {
    tl_generator_phases phases = {
        .kind = kind,
        .load_model =
            tl_plain_load_model(tl_dss_connection_kv(object, 0, tl_dss_get(object, "kv")), 0)};
    phases.count = tl_dss_connections(builder, object, phases.connections, error);
    if (phases.count < 0 || !tl_dss_are_positive(object, "kv kva vmaxpu", error)) {
        return NULL;
    }
    phases.load_model.v_min = tl_dss_get(object, "vminpu");
    phases.load_model.v_max = tl_dss_get(object, "vmaxpu");
    return tl_dss_add_generator(builder, object, &phases, price);
}

static bool set_generator(tl_dss_script *script, tl_dss_object *object, const char *property,
                          const char *value, tl_error *error) {
    double kw = tl_dss_get(object, "kw");
    if (tl_dss_is(property, "kw pf") && tl_dss_get(object, "pf") != 0) {
        tl_dss_put(object, "kvar", tl_dss_reactive(kw, tl_dss_get(object, "pf")));
    } else if (tl_dss_is(property, "kvar")) {
        tl_dss_put(object, "pf", kw == 0 ? 0 : tl_dss_power_factor(kw, tl_dss_get(object, "kvar")));
    } else if (tl_dss_is(property, "yearly daily duty")) {
        tl_dss_follow_shape(script, object, value);
    } else if (tl_dss_is(property, "dispmode status")) {
        int index =
            tl_dss_choose(*property == 'd' ? "default price" : "variable fixed", value, error);
        tl_dss_put(object, property, index);
        return index >= 0;
    }
    return check_model(object, property, error);
}

static bool build_generator(tl_dss_builder *builder, const tl_dss_object *object, tl_error *error) {
    const tl_dss_circuit *circuit = &builder->script->circuit;
    double price = tl_dss_get(object, "dispvalue"), mw = in_mega(object, "kw");
    tl_generator *unit = add_unit(builder, object, TL_UNIT_GENERATOR, price, error);
    if (!unit || !tl_dss_has_own_power(object, "kw", error)) {
        return false;
    }
    bool is_off = tl_dss_get(object, "dispmode") != 0 && circuit->price < price &&
                  tl_dss_get(object, "forceon") == 0;
    double factor = is_off ? 0 : tl_dss_get(object, "status") != 0 ? 1 : circuit->generation_factor;
    unit->p_mw = factor * mw;
    unit->q_mvar = factor * in_mega(object, "kvar");
    unit->p_min_mw = fmin(0, mw);
    unit->p_max_mw = fmax(0, mw);
    unit->q_max_mvar = in_mega_or(object, "maxkvar", 2 * fabs(in_mega(object, "kvar")));
    unit->q_min_mvar = in_mega_or(object, "minkvar", -fabs(unit->q_max_mvar));
    unit->phases->rate_mva = tl_dss_stamp(object, "mva") > tl_dss_stamp(object, "kva")
                                 ? tl_dss_get(object, "mva")
                                 : in_mega_or(object, "kva", INFINITY);
    return unit->q_min_mvar <= unit->q_max_mvar || tl_fail(error, "minkvar is above maxkvar");
}

const tl_dss_class tl_dss_generator = {
    .name = "generator",
    .properties = "phases=3 bus1: kv=12.47 kw=1000 pf=0.88 kvar=60 model=1 vminpu=0.9 vmaxpu=1.1 "
                  "yearly: daily: duty: dispmode: dispvalue=0 conn: status: class vpu maxkvar=0 "
                  "minkvar=0 pvfactor forceon=n kva=1200 mva=0 xd xdp xdpp h d usermodel! userdata "
                  "shaftmodel shaftdata dutystart debugtrace balanced=n xrdp usefuel=n fuelkwh "
                  "%fuel %reserve refuel dynamiceq dynout spectrum basefreq=0 enabled: like:",
    .set = set_generator,
    .build = build_generator,
    .terminal_count = 1};

static bool set_inverter(tl_dss_script *script, tl_dss_object *object, const char *property,
                         const char *value, tl_error *error) {
    if (tl_dss_is(property, "effcurve p-tcurve")) {
        tl_dss_object *curve = tl_dss_find(script, "xycurve", value, error);
        object->others[*property == 'p'] = curve;
        return curve && (curve->curve.count > 0 || tl_fail(error, "the curve has no points"));
    }
    if (tl_dss_is(property, "controlmode dispmode")) {
        return tl_dss_choose(*property == 'c' ? "gfl" : "default external follow", value, error) >=
               0;
    }
    return check_model(object, property, error);
}

/* Interpolates linearly, and extrapolates beyond the ends. Without a curve it gives 1. */
static double curve_at(const tl_dss_object *object, double x) {
    if (!object || object->curve.count < 2) {
        return object ? object->curve.y[0] : 1;
    }
    const tl_dss_curve *c = &object->curve;
    int k = 1;
    while (k < c->count - 1 && c->x[k] < x) {
        k++;
    }
    return c->y[k - 1] + (x - c->x[k - 1]) * (c->y[k] - c->y[k - 1]) / (c->x[k] - c->x[k - 1]);
}

/* Sets the output for `mw`. Past the rating, reactive power comes first unless told otherwise. */
static void run_inverter(const tl_dss_object *object, tl_generator *unit, double mw, bool is_on) {
    double mva = unit->phases->rate_mva = in_mega(object, "kva");
    unit->q_max_mvar = fmin(mva, fabs(in_mega_or(object, "kvarmax", mva)));
    unit->q_min_mvar = -fmin(mva, fabs(in_mega_or(object, "kvarmaxabs", unit->q_max_mvar)));
    bool is_by_kvar = tl_dss_stamp(object, "kvar") > tl_dss_stamp(object, "pf");
    double wanted =
        is_by_kvar ? in_mega(object, "kvar") : tl_dss_reactive(mw, tl_dss_get(object, "pf"));
    if (!is_on && tl_dss_get(object, "varfollowinverter") != 0) {
        unit->q_min_mvar = unit->q_max_mvar = 0;
    }
    double mvar = fmax(unit->q_min_mvar, fmin(unit->q_max_mvar, wanted));
    if (object->class == &tl_dss_storage &&
        !tl_dss_stamp(object, mvar > 0 ? "kva kvarmax" : "kva kvarmax kvarmaxabs")) {
        mvar = copysign(fmin(fabs(mvar), UNRATED_BATTERY_MVAR), mvar);
    }
    bool keeps_factor = tl_dss_get(object, "pfpriority") != 0;
    mw *= keeps_factor && wanted != 0 ? mvar / wanted : 1;
    double over = hypot(mw, mvar) / mva;
    if (over > 1 && keeps_factor) {
        mw /= over;
        mvar /= over;
    } else if (over > 1 && tl_dss_get(object, "wattpriority") != 0) {
        mw = copysign(fmin(fabs(mw), mva), mw);
        mvar = copysign(sqrt(mva * mva - mw * mw), mvar);
    } else if (over > 1) {
        mw = copysign(sqrt(mva * mva - mvar * mvar), mw);
    }
    unit->p_mw = mw;
    unit->q_mvar = mvar;
}

static bool build_pvsystem(tl_dss_builder *builder, const tl_dss_object *object, tl_error *error) {
    tl_generator *unit = add_unit(builder, object, TL_UNIT_SOLAR, 0, error);
    if (!unit) {
        return false;
    }
    double peak = in_mega(object, "pmpp"), mva = in_mega(object, "kva");
    double panel = peak * tl_dss_get(object, "irradiance") *
                   curve_at(object->others[1], tl_dss_get(object, "temperature"));
    bool is_on = panel >= share(object, "%cutout") * mva;
    double mw =
        fmin(panel * curve_at(object->others[0], panel / mva), peak * share(object, "%pmpp"));
    run_inverter(object, unit, is_on ? mw : 0, is_on);
    unit->p_max_mw = is_on ? fmax(0, fmin(mw, mva)) : 0;
    return true;
}

#define INVERTER_TAIL                                                                              \
    "kvdc kp pitol safevoltage safemode dynamiceq dynout controlmode: amplimit amplimitgain "      \
    "spectrum basefreq=0 enabled: like:"

const tl_dss_class tl_dss_pvsystem = {
    .name = "pvsystem",
    .properties = "phases=3 bus1: kv=12.47 irradiance=1 pmpp=500 %pmpp=100 temperature=25 pf=1 "
                  "conn: kvar=0 kva=500 %cutin %cutout=20 effcurve: p-tcurve: %r %x model=1 "
                  "vminpu=0.9 vmaxpu=1.1 balanced=n limitcurrent=n yearly daily duty tyearly "
                  "tdaily tduty class usermodel! userdata debugtrace varfollowinverter=n dutystart "
                  "wattpriority=n pfpriority=n %pminnovars! %pminkvarmax! kvarmax=0 "
                  "kvarmaxabs=0 " INVERTER_TAIL,
    .set = set_inverter,
    .build = build_pvsystem,
    .terminal_count = 1};

static bool set_storage(tl_dss_script *script, tl_dss_object *object, const char *property,
                        const char *value, tl_error *error) {
    double number = tl_dss_get(object, property), kwh = tl_dss_get(object, "kwhrated");
    if (tl_dss_is(property, "kw")) {
        object->mode = number > 0 ? DISCHARGING : number < 0 ? CHARGING : IDLING;
        if (number != 0) {
            tl_dss_put(object, number > 0 ? "%discharge" : "%charge",
                       100 * fabs(number) / tl_dss_get(object, "kwrated"));
        }
    } else if (tl_dss_is(property, "kwrated") && !tl_dss_stamp(object, "kva")) {
        tl_dss_put(object, "kva", number);
    } else if (tl_dss_is(property, "kwhrated kwhstored")) {
        tl_dss_put(object, "%stored", 100 * number / kwh);
    } else if (tl_dss_is(property, "%cutin %cutout dischargetrigger chargetrigger") &&
               number != 0) {
        return tl_fail(error, "only 0 is supported");
    } else if (tl_dss_is(property, "state")) {
        object->mode = tl_dss_choose("idling charging discharging", value, error);
        return object->mode >= 0;
    }
    return set_inverter(script, object, property, value, error);
}

/* A battery's energy is valued at the source's price, so within one period it charges or
 * discharges only to relieve the network. */
static bool build_storage(tl_dss_builder *builder, const tl_dss_object *object, tl_error *error) {
    tl_generator *unit =
        add_unit(builder, object, TL_UNIT_STORAGE, builder->script->circuit.price, error);
    if (!unit ||
        !tl_dss_are_positive(object, "kwrated kwhrated %kwrated %effcharge %effdischarge", error)) {
        return false;
    }
    tl_storage *s = &unit->phases->storage;
    *s = (tl_storage){.capacity_mwh = in_mega(object, "kwhrated"),
                      .soc = share(object, "%stored"),
                      .soc_min = share(object, "%reserve"),
                      .soc_max = 1,
                      .charge_efficiency = share(object, "%effcharge"),
                      .discharge_efficiency = share(object, "%effdischarge")};
    double rated = in_mega(object, "kwrated"), most = rated * share(object, "%kwrated");
    double mw = -rated * share(object, "%idlingkw");
    if (object->mode == DISCHARGING && s->soc > s->soc_min) {
        mw = fmin(most, rated * share(object, "%discharge"));
    } else if (object->mode == CHARGING && s->soc < 1) {
        mw = -fmin(most, rated * share(object, "%charge"));
    }
    run_inverter(object, unit, mw, true);
    unit->phases->storage_mw = most = fmin(most, unit->phases->rate_mva);
    unit->p_max_mw = s->soc > s->soc_min ? most : 0;
    unit->p_min_mw = s->soc < 1 ? -most : 0;
    return true;
}

const tl_dss_class tl_dss_storage = {
    .name = "storage",
    .properties = "phases=3 bus1: kv=12.47 conn: kw=0 kvar=0 pf=1 kva=25 %cutin=0 %cutout=0 "
                  "effcurve! varfollowinverter=n kvarmax=0 kvarmaxabs=0 wattpriority=n "
                  "pfpriority=n %pminnovars! %pminkvarmax! kwrated=25 %kwrated=100 kwhrated=50 "
                  "kwhstored=0 %stored=100 %reserve=20 state: %discharge=100 %charge=100 "
                  "%effcharge=90 %effdischarge=90 %idlingkw=1 %idlingkvar %r %x model=1 vminpu=0.9 "
                  "vmaxpu=1.1 balanced=n limitcurrent=n yearly daily duty dispmode: "
                  "dischargetrigger=0 chargetrigger=0 timechargetrig class dynadll! dynadata "
                  "usermodel! userdata debugtrace " INVERTER_TAIL,
    .set = set_storage,
    .build = build_storage,
    .terminal_count = 1};
