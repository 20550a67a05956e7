/* What a script sets for the whole circuit. */
#include "formats/opendss/script.h"

#include "base/memory.h"

#include <math.h>

/* The options that affect a power flow, and others that an abbreviation of those could also
 * mean. */
static const char OPTIONS[] =
    "year frequency mode number tolerance maxiterations loadmodel loadmult normvminpu normvmaxpu "
    "voltagebases controlmode genmult allocationfactors cktmodel pricesignal basefrequency "
    "maxcontroliter datapath cfactors defaultbasefrequency longlinecorrection type element hour "
    "sec stepsize random time class object circuit editor h emergvminpu emergvmaxpu %mean %stddev "
    "ldcurve %growth genkw genpf capkvar addtype allowduplicates zonelock ueweight lossweight "
    "ueregs lossregs algorithm trapezoidal autobuslist tracecontrol defaultdaily defaultyearly "
    "pricecurve terminal harmonics bus keeplist reduceoption demandinterval %normal diverbose "
    "casename nodewidth log recorder overloadreport voltexceptionreport showexport "
    "numallociterations daisysize loadshapeclass earthmodel querylog neglectloady miniterations";

static double *number_named(tl_dss_script *script, const char *name) {
    tl_dss_circuit *circuit = &script->circuit;
    double *const places[] = {&circuit->load_factor, &circuit->generation_factor,
                              &circuit->price,       &circuit->vm_min,
                              &circuit->vm_max,      &script->frequency_hz};
    static const char names[] =
        "loadmult genmult pricesignal normvminpu normvmaxpu defaultbasefrequency";
    return tl_dss_is(name, names) ? places[tl_dss_match(names, name, NULL)] : NULL;
}

static bool set_levels(tl_dss_circuit *circuit, const char *value, tl_error *error) {
    circuit->level_count = tl_dss_numbers(value, circuit->levels_kv, TL_DSS_LIST, error);
    for (int k = 0; k < circuit->level_count; k++) {
        if (circuit->levels_kv[k] <= 0) {
            return tl_fail(error, "each must be positive");
        }
    }
    return circuit->level_count >= 0;
}

static bool set_option(tl_dss_script *script, const char *name, const char *value,
                       tl_error *error) {
    static const char *const only[][2] = {{"mode", "snapshot"},
                                          {"loadmodel", "powerflow"},
                                          {"cktmodel", "multiphase"},
                                          {"longlinecorrection", "no false"},
                                          {"year", "0"}};
    for (size_t k = 0; k < sizeof only / sizeof *only; k++) {
        if (strcmp(name, only[k][0]) == 0) {
            return tl_dss_choose(only[k][1], value, error) >= 0;
        }
    }
    double *number = number_named(script, name);
    if (number) {
        return tl_dss_number(value, number, error) &&
               (script->frequency_hz > 0 || tl_fail(error, "it must be positive"));
    }
    if (tl_dss_is(name, "frequency basefrequency")) {
        double hz = 0;
        return tl_dss_number(value, &hz, error) &&
               (hz == script->frequency_hz ||
                tl_fail(error, "only the DefaultBaseFrequency is supported"));
    }
    if (tl_dss_is(name, "controlmode")) {
        int mode = tl_dss_choose("off static", value, error);
        script->circuit.has_controls_off = mode == 0;
        return mode >= 0;
    }
    if (tl_dss_is(name, "voltagebases")) {
        return set_levels(&script->circuit, value, error);
    }
    return !tl_dss_is(name, "allocationfactors cfactors datapath") ||
           tl_fail(error, "this option is not supported");
}

bool tl_dss_set_options(tl_dss_script *script, tl_dss_words words, tl_error *error) {
    for (int i = 0; i < words.count; i++) {
        tl_dss_word word = words.items[i];
        const char *entry = NULL;
        char name[TL_DSS_NAME_SIZE] = "";
        if (!word.name) {
            return tl_fail(error, "'%.60s' is not of the form option=value", word.value);
        }
        if (tl_dss_match(OPTIONS, word.name, &entry) >= 0) {
            TL_COPY(name, entry, strcspn(entry, " "));
        } else if (!strstr(word.name, "mark")) {
            tl_warn_at(script->warnings, script->file, script->line,
                       "the unknown option '%.60s' is ignored", word.name);
        }
        if (name[0] && !set_option(script, name, word.value, error)) {
            return tl_fail(error, "option %s: %s", name, error->text);
        }
    }
    return true;
}

tl_dss_bus_settings *tl_dss_edit_bus_settings(tl_dss_circuit *circuit, const char *bus) {
    int *index = tl_names_at(&circuit->bus_settings_index, bus);
    if (*index < 0) {
        *index = circuit->bus_settings_count;
        *TL_APPEND(circuit->bus_settings, circuit->bus_settings_count) = (tl_dss_bus_settings){0};
    }
    return &circuit->bus_settings[*index];
}

tl_dss_bus_settings tl_dss_bus_settings_of(const tl_dss_circuit *circuit, const char *bus) {
    int index = tl_names_find(&circuit->bus_settings_index, bus);
    return index < 0 ? (tl_dss_bus_settings){0} : circuit->bus_settings[index];
}

bool tl_dss_set_base(tl_dss_script *script, tl_dss_words words, tl_error *error) {
    tl_dss_terminal at;
    double kv = 0;
    if (words.count != 2 || !tl_dss_read_bus(&at, words.items[0].value, error) ||
        !tl_dss_number(words.items[1].value, &kv, error) || kv <= 0) {
        return tl_fail(error, "SetkVBase needs a bus, and a positive kVLL or kVLN");
    }
    bool is_to_neutral = words.items[1].name && strcmp(words.items[1].name, "kvln") == 0;
    tl_dss_edit_bus_settings(&script->circuit, at.bus)->base_kv = is_to_neutral ? kv : kv / sqrt(3);
    return true;
}
