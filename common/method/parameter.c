/* Reads and checks a job's `--param` settings, which are NAME=VALUE words with spaces between. A
 * list of areas or buses has the form
 *
 *     groups = group {"," group}
 *     group  = range {"+" range} [":" number]
 *     range  = id ["-" id] */
#include "method/parameter.h"

#include <ctype.h>
#include <limits.h>
#include <math.h>

#include "base/memory.h"

/* A value runs to the next space. */
static int length_of(const char *value) {
    return (int)strcspn(value, " ");
}

static bool is_word(const char *value, const char *word, size_t length) {
    return (size_t)length_of(value) == length && strncmp(value, word, length) == 0;
}

const tl_parameter *tl_parameter_find(const tl_parameter *table, const char *name) {
    while (table && table->name && strcmp(table->name, name) != 0) {
        table++;
    }
    return table && table->name ? table : NULL;
}

static const char *value_of(const tl_parameter *table, const tl_options *options,
                            const char *name) {
    const char *value = tl_options_parameter(options, name);
    const tl_parameter *parameter = value ? NULL : tl_parameter_find(table, name);
    return parameter ? parameter->preset : value;
}

static bool read_id(const char **at, int *id) {
    char *end = NULL;
    long value = isdigit((unsigned char)**at) ? strtol(*at, &end, 10) : 0;
    *at = end ? end : *at;
    *id = value <= INT_MAX ? (int)value : 0;
    return *id > 0;
}

static bool skip(const char **at, char mark) {
    bool is_there = **at == mark;
    *at += is_there;
    return is_there;
}

static bool read_group(const char **at, tl_id_groups *groups) {
    int begin = groups->count;
    do {
        tl_id_range *range = TL_APPEND(groups->ranges, groups->count);
        if (!read_id(at, &range->first)) {
            return false;
        }
        range->last = range->first;
        if (skip(at, '-') && !(read_id(at, &range->last) && range->last >= range->first)) {
            return false;
        }
    } while (skip(at, '+'));
    double number = 1;
    if (skip(at, ':')) {
        char *end = NULL;
        number = strtod(*at, &end);
        if (end == *at || **at == ' ') {
            return false;
        }
        *at = end;
    }
    for (int i = begin; i < groups->count; i++) {
        groups->ranges[i].group = groups->group_count;
        groups->ranges[i].number = number;
    }
    groups->group_count++;
    return true;
}

static bool read_groups(const char *at, tl_id_groups *groups) {
    do {
        if (!read_group(&at, groups)) {
            return false;
        }
    } while (skip(&at, ','));
    return length_of(at) == 0;
}

static bool is_within(const tl_parameter *parameter, double number) {
    return number >= parameter->least && number <= parameter->most;
}

static bool check_groups(const tl_parameter *p, const char *value, tl_error *error) {
    tl_id_groups groups = {0};
    bool is_valid = read_groups(value, &groups);
    for (int i = 0; is_valid && i < groups.count; i++) {
        is_valid = is_within(p, groups.ranges[i].number);
    }
    free(groups.ranges);
    return is_valid || tl_fail(error,
                               "parameter %s takes groups of %s, as in 1-3+7:X,4:X with each X "
                               "from %g to %g, not '%.*s'",
                               p->name, p->kind == TL_PARAMETER_AREAS ? "areas" : "buses", p->least,
                               p->most, length_of(value), value);
}

static bool check_value(const tl_parameter *p, const char *value, tl_error *error) {
    if (p->kind == TL_PARAMETER_NUMBER) {
        char *end = NULL;
        return (is_within(p, strtod(value, &end)) && end == value + length_of(value)) ||
               tl_fail(error, "parameter %s takes a number from %g to %g, not '%.*s'", p->name,
                       p->least, p->most, length_of(value), value);
    }
    if (p->kind != TL_PARAMETER_CHOICE) {
        return check_groups(p, value, error);
    }
    for (const char *choice = p->choices; *choice; skip(&choice, '|')) {
        size_t length = strcspn(choice, "|");
        if (is_word(value, choice, length)) {
            return true;
        }
        choice += length;
    }
    return tl_fail(error, "parameter %s takes %s, not '%.*s'", p->name, p->choices,
                   length_of(value), value);
}

static bool check_word(const tl_parameter *table, const char *method, const char *word,
                       tl_error *error) {
    size_t length = strcspn(word, "=");
    for (const tl_parameter *p = table; p && p->name; p++) {
        if (strlen(p->name) == length && strncmp(p->name, word, length) == 0) {
            return check_value(p, word + length + 1, error);
        }
    }
    tl_fail(error, "method %s has no parameter '%.*s'; it has%s", method, (int)length, word,
            table ? "" : " none");
    for (const tl_parameter *p = table; p && p->name; p++) {
        tl_text_append(error->text, "%s %s", p == table ? "" : ",", p->name);
    }
    return false;
}

bool tl_parameters_check(const tl_parameter *table, const tl_options *options, tl_error *error) {
    for (const char *at = options->parameters; *at; skip(&at, ' ')) {
        if (!check_word(table, options->method, at, error)) {
            return false;
        }
        at += length_of(at);
    }
    return true;
}

static bool has_bus(const tl_grid *grid, int id) {
    bool is_found = false;
    for (int i = 0; i < grid->bus_count; i++) {
        is_found |= grid->buses[i].id == id;
    }
    return is_found;
}

/* Bus ids have gaps, so only the ends of a range must exist. */
static int unknown_id(const tl_parameter *p, tl_id_range range, const tl_grid *grid, int areas) {
    if (p->kind == TL_PARAMETER_AREAS) {
        return range.last > areas ? range.last : 0;
    }
    if (!has_bus(grid, range.first)) {
        return range.first;
    }
    return has_bus(grid, range.last) ? 0 : range.last;
}

bool tl_parameters_check_ids(const tl_parameter *table, const tl_options *options,
                             const tl_grid *grid, int area_count, tl_error *error) {
    for (const tl_parameter *p = table; p && p->name; p++) {
        if (p->kind != TL_PARAMETER_AREAS && p->kind != TL_PARAMETER_BUSES) {
            continue;
        }
        tl_id_groups groups = tl_parameter_groups(options, p->name);
        int unknown = 0;
        for (int i = 0; !unknown && i < groups.count; i++) {
            unknown = unknown_id(p, groups.ranges[i], grid, area_count);
        }
        free(groups.ranges);
        if (unknown) {
            return tl_fail(error, "parameter %s names %s %d, which does not exist", p->name,
                           p->kind == TL_PARAMETER_AREAS ? "area" : "bus", unknown);
        }
    }
    return true;
}

double tl_parameter_number(const tl_parameter *table, const tl_options *options, const char *name) {
    const char *value = value_of(table, options, name);
    return value ? strtod(value, NULL) : NAN;
}

bool tl_parameter_is(const tl_parameter *table, const tl_options *options, const char *name,
                     const char *choice) {
    const char *value = value_of(table, options, name);
    return value && is_word(value, choice, strlen(choice));
}

tl_id_groups tl_parameter_groups(const tl_options *options, const char *name) {
    tl_id_groups groups = {0};
    const char *value = tl_options_parameter(options, name);
    if (value) {
        read_groups(value, &groups);
    }
    return groups;
}
