/* Transformers of two windings, and their codes. */
#include "formats/opendss/builder.h"

#include "base/memory.h"

#include <math.h>

/* Without some path to ground a delta's voltages to ground would be undefined. */
static const double LEAST_DELTA_PPM = 0.01;

/* OpenDSS's defaults. */
static void init(tl_dss_object *object) {
    for (int t = 0; t < 2; t++) {
        object->terminals[t] = (tl_dss_terminal){.kv = 12.47,
                                                 .kva = 1000,
                                                 .tap = 1,
                                                 .r_percent = 0.2,
                                                 .min_tap = 0.9,
                                                 .max_tap = 1.1,
                                                 .tap_count = 32};
    }
}

static bool set_winding(tl_dss_terminal *winding, const char *property, const char *value,
                        tl_error *error) {
    static const char names[] = "kv kva tap mintap maxtap numtaps %r";
    double *const places[] = {&winding->kv,       &winding->kva,     &winding->tap,
                              &winding->min_tap,  &winding->max_tap, &winding->tap_count,
                              &winding->r_percent};
    if (tl_dss_is(property, "bus conn")) {
        return (*property == 'b' ? tl_dss_read_bus : tl_dss_read_connection)(winding, value, error);
    }
    double *number = places[tl_dss_match(names, property, NULL)];
    return tl_dss_number(value, number, error) &&
           (*number > 0 || *property == '%' || tl_fail(error, "it must be positive"));
}

/* A property such as kvs, which is kv for each winding. */
static bool set_windings(tl_dss_object *object, const char *plural, const char *value,
                         tl_error *error) {
    char property[TL_DSS_NAME_SIZE] = "";
    TL_COPY(property, plural, strlen(plural) - (*plural == 'b' ? 2 : 1));
    for (int t = 0, length = 0; (length = tl_dss_item(&value)) > 0; value += length, t++) {
        char item[TL_TEXT_SIZE] = "";
        tl_text_append(item, "%.*s", length, value);
        if (t == 2) {
            return tl_fail(error, "only two windings are supported");
        }
        if (!set_winding(&object->terminals[t], property, item, error)) {
            return false;
        }
    }
    object->winding = 1;
    return true;
}

static bool take_code(tl_dss_script *script, tl_dss_object *object, const char *name,
                      tl_error *error) {
    static const char *const shared[] = {"phases", "xhl", "%noloadloss", "%imag", "ppm_antifloat"};
    const tl_dss_object *code = tl_dss_find(script, "xfmrcode", name, error);
    for (size_t k = 0; code && k < sizeof shared / sizeof *shared; k++) {
        tl_dss_put(object, shared[k], tl_dss_get(code, shared[k]));
    }
    for (int t = 0; code && t < 2; t++) {
        tl_dss_terminal winding = code->terminals[t];
        tl_dss_connect_like(&winding, &object->terminals[t]);
        object->terminals[t] = winding;
    }
    return code != NULL;
}

static bool set(tl_dss_script *script, tl_dss_object *object, const char *property,
                const char *value, tl_error *error) {
    tl_dss_terminal *windings = object->terminals;
    double number = tl_dss_get(object, property);
    if (tl_dss_is(property, "bus kv kva tap %r mintap maxtap numtaps")) {
        bool valid = set_winding(&windings[object->winding], property, value, error);
        if (tl_dss_is(property, "kva")) {
            windings[!object->winding].kva = windings[object->winding].kva;
        }
        return valid;
    }
    if (tl_dss_is(property, "buses conns kvs kvas taps %rs")) {
        return set_windings(object, property, value, error);
    }
    if (tl_dss_is(property, "windings wdg") && number != 2 && (number != 1 || property[1] == 'i')) {
        return tl_fail(error, "only two windings are supported");
    }
    if (tl_dss_is(property, "wdg")) {
        object->winding = (int)number - 1;
    } else if (tl_dss_is(property, "%loadloss")) {
        windings[0].r_percent = windings[1].r_percent = number / 2;
    } else if (tl_dss_is(property, "x12 xscarray")) {
        tl_dss_put(object, "xhl", number);
    } else if (tl_dss_is(property, "leadlag")) {
        int index = tl_dss_choose("lag ansi lead euro", value, error);
        tl_dss_put(object, "leadlag", index >= 2);
        return index >= 0;
    }
    return !tl_dss_is(property, "xfmrcode") || take_code(script, object, value, error);
}

/* Fills in one end's turns ratios and shunts, for conductors at 1 kV. Each end of a winding has
 * an admittance to ground of a few parts per million of its rating, and so has the neutral of a
 * wye. */
static void build_winding(const tl_dss_object *object, int t, double mva, tl_branch_end *end) {
    const tl_dss_terminal *winding = &object->terminals[t];
    double kv = tl_dss_connection_kv(object, t, winding->kv),
           ppm = tl_dss_get(object, "ppm_antifloat");
    ppm = ppm == 0 && winding->is_delta ? LEAST_DELTA_PPM : ppm;
    double complex core =
        t * mva * CMPLX(tl_dss_get(object, "%noloadloss"), -tl_dss_get(object, "%imag")) / 100;
    for (int k = 0; k < tl_dss_get(object, "phases"); k++) {
        tl_phase_connection connection = tl_dss_connection(object, t, k);
        for (int node = 0; node < TL_PHASES; node++) {
            int sign = (node == connection.from) - (node == connection.to);
            end->turns[k][node] = sign / (kv * winding->tap);
            int shares = abs(sign) + (k == 0 && node == connection.to && !winding->is_delta);
            end->shunt[node][node] -= I * 0.5e-6 * shares * ppm * mva / (kv * kv);
        }
        for (int at = 0; at < TL_PHASES * TL_PHASES; at++) {
            int row = at / TL_PHASES, column = at % TL_PHASES;
            end->shunt[row][column] += core * end->turns[k][row] * end->turns[k][column];
        }
    }
}

static bool build(tl_dss_builder *builder, const tl_dss_object *object, tl_error *error) {
    const tl_dss_terminal *windings = object->terminals;
    tl_branch_phases phases = {.count = (int)tl_dss_get(object, "phases")};
    if (phases.count == 2 && (windings[0].is_delta || windings[1].is_delta)) {
        return tl_fail(error, "a delta of two phases is not supported; use two transformers");
    }
    if (windings[0].is_open || windings[1].is_open) {
        return (tl_dss_get(object, "%noloadloss") == 0 && tl_dss_get(object, "%imag") == 0) ||
               tl_fail(error, "a core that is fed with one winding open is not supported");
    }
    double mva = windings[0].kva / 1000 / phases.count;
    for (int k = 0; k < phases.count; k++) {
        phases.z[k][k] =
            CMPLX(windings[0].r_percent + windings[1].r_percent, tl_dss_get(object, "xhl")) /
            (100 * mva);
        for (int t = 0; t < 2; t++) {
            if (tl_dss_connection(object, t, k).from == tl_dss_connection(object, t, k).to) {
                return tl_fail(error, "both ends of winding %d are on one node", t + 1);
            }
        }
    }
    build_winding(object, 0, mva, &phases.ends[0]);
    build_winding(object, 1, mva, &phases.ends[1]);
    phases.tap_winding = object->mode;
    phases.tap = object->mode ? windings[object->mode - 1].tap : 0;
    tl_dss_add_branch(builder, object, &phases);
    return true;
}

#define WINDING_PROPERTIES "conn: kv: kva: tap: %r: rneut xneut "
#define RATING_PROPERTIES                                                                          \
    "conns: kvs: kvas: taps: xhl=7 xht xlt xscarray=0 thermal n m flrise hsrise %loadloss=0 "      \
    "%noloadloss=0 normhkva emerghkva "

/* `mode` is the winding whose tap a control moves, from 1. */
const tl_dss_class tl_dss_transformer = {
    .name = "transformer",
    .properties = "phases=3 windings=2 wdg=1 bus: " WINDING_PROPERTIES "buses: " RATING_PROPERTIES
                  "sub maxtap: mintap: numtaps: subname %imag=0 ppm_antifloat=1 %rs: bank "
                  "xfmrcode: xrconst x12=0 x13 x23 leadlag: wdgcurrents core rdcohms seasons "
                  "ratings normamps emergamps faultrate pctperm repair basefreq=0 enabled: like:",
    .init = init,
    .set = set,
    .build = build,
    .terminal_count = 2};

const tl_dss_class tl_dss_xfmrcode = {
    .name = "xfmrcode",
    .properties = "phases=3 windings=2 wdg=1 " WINDING_PROPERTIES RATING_PROPERTIES
                  "maxtap: mintap: numtaps: %imag=0 ppm_antifloat=1 %rs: x12=0 x13 x23 rdcohms "
                  "seasons ratings like:",
    .init = init,
    .set = set};
