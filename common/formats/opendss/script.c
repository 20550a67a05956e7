/* The commands of an OpenDSS script. */
#include "formats/opendss/builder.h"

#include "base/memory.h"

#include <regex.h>
#include <strings.h>

/* These bound the time that a script can take: the first two in matching a pattern, and the last
 * in commands that go over the whole circuit. */
enum {
    LONGEST_PATTERN = 200,
    MOST_REPEATS = 8,
    MOST_SWEEPS = 2000,
};

/* In OpenDSS's order, which decides what an abbreviation means. One with ":" is carried out, one
 * with "!" is refused, and the others only show, plot or save. */
static const char COMMANDS[] =
    "new: edit: more: m: select: save show solve: enable: disable: plot reset compile: set: dump "
    "open: close: redirect: help quit ? next! panel sample clear: about calcvoltagebases: "
    "setkvbase: buildy get init export fileedit voltages currents powers seqvoltages seqcurrents "
    "seqpowers losses phaselosses cktlosses allocateloads! formedit totals capacity! classes "
    "userclasses zsc zsc10 zscrefresh ysc puvoltages varvalues varnames buscoords: makebuslist "
    "makeposseq! reduce! interpolate alignfile top rotate vdiff summary distribute! di_plot "
    "comparecases yearlycurves cd! visualize closedi doscmd! estimate! reconductor! addbusmarker "
    "uuids guids setloadandgenkv! nodediff rephase! setbusxy: latlongcoords: batchedit: variable "
    "reprocessbuses clearbusmarkers relcalc var! cleanup nodelist remove! totalpowers giscoords "
    "clearall:";

static void clear_circuit(tl_dss_circuit *circuit) {
    tl_names_clear(&circuit->object_index);
    tl_names_clear(&circuit->bus_settings_index);
    for (int i = 0; i < circuit->object_count; i++) {
        free(circuit->objects[i]);
    }
    TL_FREE(circuit->objects, circuit->bus_settings);
    /* OpenDSS's defaults. */
    *circuit = (tl_dss_circuit){
        .load_factor = 1, .generation_factor = 1, .price = 25, .vm_min = 0.95, .vm_max = 1.05};
}

void tl_dss_script_init(tl_dss_script *script, tl_warnings *warnings) {
    *script = (tl_dss_script){.frequency_hz = 60, .warnings = warnings};
    clear_circuit(&script->circuit);
}

void tl_dss_script_clear(tl_dss_script *script) {
    clear_circuit(&script->circuit);
    for (int k = 0; k < script->file_count; k++) {
        free(script->files[k]);
    }
    tl_names_clear(&script->readings);
    TL_FREE(script->files, script->folder);
}

static tl_dss_words rest_of(tl_dss_words words) {
    return (tl_dss_words){words.count - 1, words.items + 1};
}

static bool define(tl_dss_script *script, tl_dss_words words, tl_error *error) {
    const char *label = words.items[0].value;
    if (strncasecmp(label, "circuit.", strlen("circuit.")) == 0) {
        if (tl_dss_find(script, "vsource", "source", error)) {
            return tl_fail(error, "there is a circuit already; put Clear before another");
        }
        label = "vsource.source";
    }
    tl_dss_object *object = tl_dss_new(script, label, error);
    return object && tl_dss_edit(script, object, rest_of(words), error);
}

/* Counted repeats, back references and heaps of repeats can take regcomp gigabytes or hours. */
static bool is_cheap_to_compile(const char *pattern) {
    int repeats = 0;
    for (const char *at = pattern; *at; at++) {
        repeats += strchr("*+?", *at) != NULL;
        if (*at == '{' || (*at == '\\' && at[1] >= '0' && at[1] <= '9')) {
            return false;
        }
    }
    return repeats <= MOST_REPEATS && strlen(pattern) <= LONGEST_PATTERN;
}

/* Edits the objects of "class.pattern", or with no `words` enables or disables them. */
static bool edit_all(tl_dss_script *script, char *selection, const tl_dss_words *words,
                     bool is_enabled, tl_error *error) {
    size_t prefix = strcspn(selection, ".") + 1;
    regex_t pattern;
    if (!is_cheap_to_compile(selection)) {
        return tl_fail(
            error, "a pattern may have %d characters and %d of *+?, and no {} or back reference",
            LONGEST_PATTERN, MOST_REPEATS);
    }
    if (!selection[prefix - 1] ||
        regcomp(&pattern, words ? selection + prefix : ".", REG_EXTENDED | REG_ICASE | REG_NOSUB)) {
        return tl_fail(error, "'%.60s' is not of the form class.pattern", selection);
    }
    bool edited = true;
    for (int i = 0; edited && i < script->circuit.object_count; i++) {
        tl_dss_object *object = script->circuit.objects[i];
        if (strncasecmp(object->label, selection, prefix) == 0 &&
            regexec(&pattern, object->label + prefix, 0, NULL, 0) == 0) {
            object->is_enabled = words ? object->is_enabled : is_enabled;
            edited = !words || tl_dss_edit(script, object, *words, error);
        }
    }
    regfree(&pattern);
    return edited;
}

static bool switch_terminal(tl_dss_object *object, tl_dss_words words, bool opens,
                            tl_error *error) {
    double numbers[2] = {1, 0}; /* the terminal, and the conductor or 0 for all */
    for (int i = 0; i < words.count && i < 2; i++) {
        if (!tl_dss_number(words.items[i].value, &numbers[i], error)) {
            return false;
        }
    }
    if ((numbers[0] != 1 && numbers[0] != 2) || numbers[0] > object->class->terminal_count) {
        return tl_fail(error, "%s has no terminal %g that can be switched", object->label,
                       numbers[0]);
    }
    if (numbers[1] != 0 && (numbers[1] != 1 || tl_dss_get(object, "phases") > 1)) {
        return tl_fail(error, "%s: switching one conductor of several is not supported",
                       object->label);
    }
    object->terminals[(int)numbers[0] - 1].is_open = opens;
    return true;
}

static bool act_on_object(tl_dss_script *script, const char *command, tl_dss_words words,
                          tl_error *error) {
    char *label = words.items[0].value;
    tl_dss_words rest = rest_of(words);
    bool is_enabling = tl_dss_is(command, "enable disable");
    if (tl_dss_is(command, "batchedit") || (is_enabling && strstr(label, ".*"))) {
        return edit_all(script, label, is_enabling ? NULL : &rest, *command == 'e', error);
    }
    tl_dss_object *object = tl_dss_find(script, NULL, label, error);
    if (!object) {
        return false;
    }
    script->circuit.active = object;
    if (tl_dss_is(command, "open close")) {
        return switch_terminal(object, rest, *command == 'o', error);
    }
    object->is_enabled = is_enabling ? *command == 'e' : object->is_enabled;
    return !tl_dss_is(command, "edit") || tl_dss_edit(script, object, rest, error);
}

static bool edit_active(tl_dss_script *script, tl_dss_words words, tl_error *error) {
    return script->circuit.active ? tl_dss_edit(script, script->circuit.active, words, error)
                                  : tl_fail(error, "there is no object to go on with");
}

/* class.name.property=value, or property=value of the last object. */
static bool edit_by_name(tl_dss_script *script, tl_dss_words words, tl_error *error) {
    char *name = words.items[0].name, *dot = strrchr(name, '.');
    if (dot) {
        *dot = '\0';
        script->circuit.active = tl_dss_find(script, NULL, name, error);
        memmove(name, dot + 1, strlen(dot + 1) + 1);
    }
    return (!dot || script->circuit.active) && edit_active(script, words, error);
}

static bool carry_out(tl_dss_script *script, const char *command, tl_dss_words words,
                      tl_error *error) {
    if (tl_dss_is(command, "more m")) {
        return edit_active(script, words, error);
    }
    if (tl_dss_is(command, "solve calcvoltagebases batchedit buscoords latlongcoords") &&
        ++script->sweep_count > MOST_SWEEPS) {
        return tl_fail(error,
                       "this is past the limit of %d commands that go over the whole circuit",
                       MOST_SWEEPS);
    }
    if (tl_dss_is(command, "set solve")) {
        bool valid = tl_dss_set_options(script, words, error);
        if (valid && tl_dss_is(command, "solve")) {
            tl_dss_settle_taps(script, NULL);
        }
        return valid;
    }
    if (tl_dss_is(command, "clear clearall")) {
        clear_circuit(&script->circuit);
        return true;
    }
    if (tl_dss_is(command, "calcvoltagebases")) {
        tl_dss_find_bases(script);
        return true;
    }
    if (tl_dss_is(command, "buscoords latlongcoords setbusxy")) {
        tl_dss_place_buses(script, command, words);
        return true;
    }
    if (tl_dss_is(command, "setkvbase")) {
        return tl_dss_set_base(script, words, error);
    }
    if (words.count == 0) {
        return tl_fail(error, "%s needs a name after it", command);
    }
    return tl_dss_is(command, "new") ? define(script, words, error)
                                     : act_on_object(script, command, words, error);
}

/* Gives the command in full if it is to be carried out, and leaves it empty if not. */
static bool name_command(const char *word, char *command, tl_error *error) {
    const char *entry = NULL;
    if (tl_dss_match(COMMANDS, word, &entry) < 0) {
        return tl_fail(error, "'%.60s' is not an OpenDSS command", word);
    }
    int length = (int)strcspn(entry, " :!");
    TL_COPY(command, entry, entry[length] == ':' ? length : 0);
    return entry[length] != '!' ||
           tl_fail(error, "the command %.*s is not supported", length, entry);
}

bool tl_dss_run_line(tl_dss_script *script, const char *line, tl_error *error) {
    tl_dss_words words;
    char command[TL_DSS_NAME_SIZE] = "";
    bool ran = tl_dss_split(line, &words, error), has_place = false;
    if (ran && words.count > 0) {
        ran = words.items[0].name ? edit_by_name(script, words, error)
                                  : name_command(words.items[0].value, command, error);
    }
    if (ran && words.count > 1 && tl_dss_is(command, "compile redirect")) {
        ran = tl_dss_run_file(script, words.items[1].value, *command == 'c', error);
        has_place = true;
    } else if (ran && command[0]) {
        ran = carry_out(script, command, rest_of(words), error);
    }
    tl_dss_words_clear(&words);
    return ran || (!has_place && tl_fail_at(error, script->file, script->line, "%s", error->text));
}
