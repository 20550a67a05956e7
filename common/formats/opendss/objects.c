/* Objects and their properties, whatever the class. */
#include "formats/opendss/script.h"

#include "base/memory.h"
#include "text/text.h"

#include <assert.h>
#include <math.h>
#include <stdio.h>

static int index_of(const tl_dss_object *object, const char *property) {
    int index = tl_dss_match(object->class->properties, property, NULL);
    assert(index >= 0 && index < TL_DSS_PROPERTIES);
    return index;
}

double tl_dss_get(const tl_dss_object *object, const char *property) {
    return object->numbers[index_of(object, property)];
}

void tl_dss_put(tl_dss_object *object, const char *property, double value) {
    object->numbers[index_of(object, property)] = value;
}

int tl_dss_stamp(const tl_dss_object *object, const char *properties) {
    int latest = 0;
    for (int length = 0; (length = tl_dss_item(&properties)) > 0; properties += length) {
        char name[TL_DSS_NAME_SIZE] = "";
        int stamp = object->stamps[index_of(object, TL_COPY(name, properties, length))];
        latest = stamp > latest ? stamp : latest;
    }
    return latest;
}

bool tl_dss_is(const char *property, const char *names) {
    const char *entry = NULL;
    return tl_dss_match(names, property, &entry) >= 0 && strcspn(entry, " =:!") == strlen(property);
}

int tl_dss_choose(const char *names, const char *value, tl_error *error) {
    int index = tl_dss_match(names, value, NULL);
    if (index < 0) {
        tl_fail(error, "'%.60s' is not supported; these are: %s", value, names);
    }
    return index;
}

bool tl_dss_are_positive(const tl_dss_object *object, const char *properties, tl_error *error) {
    for (int length = 0; (length = tl_dss_item(&properties)) > 0; properties += length) {
        char name[TL_DSS_NAME_SIZE] = "";
        TL_COPY(name, properties, length);
        if (!(tl_dss_get(object, name) > 0)) {
            return tl_fail(error, "%s must be positive, and is %g", name, tl_dss_get(object, name));
        }
    }
    return true;
}

bool tl_dss_read_bus(tl_dss_terminal *terminal, const char *value, tl_error *error) {
    size_t length = strcspn(value, ".");
    if (length == 0 || length >= TL_DSS_NAME_SIZE) {
        return tl_fail(error, "a bus's name must have 1 to %d characters", TL_DSS_NAME_SIZE - 1);
    }
    TL_ZERO(terminal->bus, TL_DSS_NAME_SIZE);
    tl_text_lower(TL_COPY(terminal->bus, value, length));
    terminal->node_count = 0;
    for (const char *at = value + length; *at;) {
        char *end = NULL;
        long node = strtol(at + 1, &end, 10);
        if (end == at + 1 || (*end && *end != '.') || terminal->node_count > TL_PHASES) {
            return tl_fail(error, "'%s' is not a bus with up to four nodes, such as b.1.2", value);
        }
        if (node < 0 || node > TL_PHASES) {
            return tl_fail(error,
                           "node %ld of '%s' is not supported: a neutral must be grounded, "
                           "as node 0",
                           node, value);
        }
        terminal->nodes[terminal->node_count++] = (int)node;
        at = end;
    }
    return true;
}

bool tl_dss_read_ground(const char *value, tl_error *error) {
    tl_dss_terminal other;
    bool is_ground = tl_dss_read_bus(&other, value, error) && other.node_count > 0;
    for (int k = 0; is_ground && k < other.node_count; k++) {
        is_ground = other.nodes[k] == 0;
    }
    return is_ground || tl_fail(error, "only ground is supported, as in b.0.0.0");
}

void tl_dss_connect_like(tl_dss_terminal *terminal, const tl_dss_terminal *other) {
    TL_COPY(terminal->bus, other->bus, TL_DSS_NAME_SIZE);
    TL_COPY(terminal->nodes, other->nodes, TL_PHASES + 1);
    terminal->node_count = other->node_count;
    terminal->is_open = other->is_open;
}

bool tl_dss_read_connection(tl_dss_terminal *terminal, const char *value, tl_error *error) {
    int index = tl_dss_choose("wye y ln delta ll", value, error);
    terminal->is_delta = index >= 3;
    return index >= 0;
}

static bool make_label(const char *class_name, const char *name, char *label, tl_error *error) {
    const char *dot = class_name ? NULL : strchr(name, '.');
    if (!class_name && (!dot || !dot[1])) {
        return tl_fail(error, "'%.60s' does not name an object as class.name", name);
    }
    int length = snprintf(label, TL_LABEL_SIZE, "%s%s%s", class_name ? class_name : "",
                          class_name ? "." : "", name);
    tl_text_lower(label);
    /* Leaves room for the phases that a controlled capacitor's name gets. */
    return length < TL_LABEL_SIZE - (int)sizeof ".ab" ||
           tl_fail(error, "the name '%.40s...' is too long", name);
}

static tl_dss_object *object_labelled(const tl_dss_circuit *circuit, const char *label) {
    int index = tl_names_find(&circuit->object_index, label);
    return index < 0 ? NULL : circuit->objects[index];
}

tl_dss_object *tl_dss_find(const tl_dss_script *script, const char *class_name, const char *name,
                           tl_error *error) {
    char label[TL_LABEL_SIZE];
    if (!make_label(class_name, name, label, error)) {
        return NULL;
    }
    tl_dss_object *found = object_labelled(&script->circuit, label);
    if (!found) {
        tl_fail(error, "%s is not defined", label);
    }
    return found;
}

static void set_defaults(const tl_dss_script *script, tl_dss_object *object) {
    const char *at = object->class->properties;
    for (int index = 0; at && *at; index++) {
        at += strcspn(at, " =");
        if (*at == '=') {
            object->numbers[index] = at[1] == 'y' ? 1 : tl_number_read(at + 1, NULL);
        }
        at += strcspn(at, " ");
        at += *at == ' ';
    }
    if (object->class->properties && tl_dss_is("basefreq", object->class->properties)) {
        tl_dss_put(object, "basefreq", script->frequency_hz);
    }
    if (object->class->init) {
        object->class->init(object);
    }
}

tl_dss_object *tl_dss_new(tl_dss_script *script, const char *label, tl_error *error) {
    tl_dss_object made = {.file = script->file, .line = script->line, .is_enabled = true};
    if (!make_label(NULL, label, made.label, error)) {
        return NULL;
    }
    char class_name[TL_LABEL_SIZE] = "";
    TL_COPY(class_name, made.label, strcspn(made.label, "."));
    made.class = tl_dss_class_named(class_name);
    if (!made.class) {
        tl_fail(error, "%s is of an unknown class", made.label);
        return NULL;
    }
    tl_dss_object *earlier = object_labelled(&script->circuit, made.label);
    if (earlier && made.class->terminal_count) {
        tl_fail(error, "%s is defined twice, first at %s:%d; use Edit to change it", made.label,
                earlier->file, earlier->line);
        return NULL;
    }
    if (earlier) {
        return earlier;
    }
    if (script->circuit.object_count == TL_DSS_OBJECTS) {
        tl_fail(error, "%s is past the limit of %d objects", made.label, TL_DSS_OBJECTS);
        return NULL;
    }
    set_defaults(script, &made);
    tl_dss_object *object = TL_CLONE(tl_dss_object, &made, 1);
    /* NOLINTNEXTLINE(bugprone-sizeof-expression): the list is of pointers */
    *TL_APPEND(script->circuit.objects, script->circuit.object_count) = object;
    *tl_names_at(&script->circuit.object_index, object->label) = script->circuit.object_count - 1;
    return object;
}

bool tl_dss_is_yes(const char *value) {
    return *value && strchr("yYtT", *value);
}

static bool read_flag(const char *value, double *flag, tl_error *error) {
    *flag = tl_dss_is_yes(value);
    return *flag != 0 || (*value && strchr("nNfF", *value)) ||
           tl_fail(error, "'%.60s' is neither yes nor no", value);
}

static bool copy_like(const tl_dss_script *script, tl_dss_object *object, const char *name,
                      tl_error *error) {
    const tl_dss_object *model = tl_dss_find(script, object->class->name, name, error);
    if (!model) {
        return false;
    }
    tl_dss_object copy = *model;
    TL_COPY(copy.label, object->label, TL_LABEL_SIZE);
    copy.file = object->file;
    copy.line = object->line;
    copy.is_enabled = true;
    copy.winding = object->winding;
    for (int t = 0; t < 2; t++) {
        const tl_dss_terminal *own = &object->terminals[t];
        copy.terminals[t].is_open = false;
        if (own->bus[0]) {
            tl_dss_connect_like(&copy.terminals[t], own);
        }
    }
    *object = copy;
    return true;
}

static bool set_enabled(tl_dss_object *object, const char *value, tl_error *error) {
    double flag = 0;
    bool valid = read_flag(value, &flag, error);
    object->is_enabled = flag != 0;
    return valid;
}

/* `kind` is what follows the property's name in its class's list. */
static bool assign(tl_dss_script *script, tl_dss_object *object, const char *name, const char *kind,
                   const char *value, tl_error *error) {
    if (*kind == '!') {
        return tl_fail(error, "this property is not supported");
    }
    if (*kind != '=' && *kind != ':') {
        return true;
    }
    int index = index_of(object, name);
    double *number = &object->numbers[index];
    object->stamps[index] = ++script->stamp;
    if (*kind == '=' &&
        !(strchr("yn", kind[1]) ? read_flag : tl_dss_number)(value, number, error)) {
        return false;
    }
    if (tl_dss_is(name, "phases nphases") && *number != 1 && *number != 2 && *number != 3) {
        return tl_fail(error, "only one to three phases are supported");
    }
    if (tl_dss_is(name, "pf") && !(fabs(*number) <= 1 && *number != 0)) {
        return tl_fail(error, "pf must be from -1 to 1 and not 0, and is %g", *number);
    }
    if (tl_dss_is(name, "like")) {
        return copy_like(script, object, value, error);
    }
    if (tl_dss_is(name, "enabled")) {
        return set_enabled(object, value, error);
    }
    if (tl_dss_is(name, "bus1")) {
        return tl_dss_read_bus(&object->terminals[0], value, error);
    }
    if (tl_dss_is(name, "conn")) {
        return tl_dss_read_connection(&object->terminals[object->winding], value, error);
    }
    return !object->class->set || object->class->set(script, object, name, value, error);
}

/* Finds the word's property: by its name, or as the one after `entry`. */
static bool find_property(const tl_dss_object *object, tl_dss_word word, const char **entry,
                          tl_error *error) {
    if (word.name) {
        return tl_dss_match(object->class->properties, word.name, entry) >= 0 ||
               tl_fail(error, "%s has no property '%.60s'", object->label, word.name);
    }
    const char *blank = *entry ? strchr(*entry, ' ') : NULL;
    if (*entry && !blank) {
        return tl_fail(error, "%s has no property left for '%.60s'", object->label, word.value);
    }
    *entry = blank ? blank + 1 : object->class->properties;
    return true;
}

static bool edit_unlisted(tl_dss_script *script, tl_dss_object *object, tl_dss_word word,
                          tl_error *error) {
    if (word.name && strcmp(word.name, "enabled") == 0) {
        return set_enabled(object, word.value, error);
    }
    return !word.name || !object->class->set ||
           object->class->set(script, object, word.name, word.value, error);
}

bool tl_dss_edit(tl_dss_script *script, tl_dss_object *object, tl_dss_words words,
                 tl_error *error) {
    script->circuit.active = object;
    const char *entry = NULL;
    for (int i = 0; i < words.count; i++) {
        tl_dss_word word = words.items[i];
        if (!object->class->properties) {
            if (!edit_unlisted(script, object, word, error)) {
                return tl_fail(error, "%s: %s", object->label, error->text);
            }
            continue;
        }
        if (!find_property(object, word, &entry, error)) {
            return false;
        }
        char name[TL_DSS_NAME_SIZE] = "";
        size_t length = strcspn(entry, " =:!");
        TL_COPY(name, entry, length);
        if ((word.name || word.value[0]) &&
            !assign(script, object, name, entry + length, word.value, error)) {
            return tl_fail(error, "%s: %s: %s", object->label, name, error->text);
        }
    }
    if (object->class->finish) {
        object->class->finish(object);
    }
    return true;
}
