#include "options/arguments.h"

#include "base/memory.h"
#include "terminal/colour.h"

#include <errno.h>
#include <stdio.h>

static bool is_choice(const char *choices, const char *text) {
    while (*choices) {
        size_t length = strcspn(choices, "|");
        if (strlen(text) == length && strncmp(choices, text, length) == 0) {
            return true;
        }
        choices += length + (choices[length] == '|');
    }
    return false;
}

static bool set_number(const tl_option *option, const char *text, void *field, tl_error *error) {
    bool whole = option->kind == TL_OPTION_INTEGER;
    char *end = NULL;
    double value = 0;
    errno = 0;
    if (whole) {
        *(int64_t *)field = strtoll(text, &end, 10);
        value = (double)*(int64_t *)field;
    } else {
        value = *(double *)field = strtod(text, &end);
    }
    if (*end || errno || !(value >= option->min && value <= option->max)) {
        return tl_fail(error, "%s takes a %snumber from %g to %g, not '%s'", option->name,
                       whole ? "whole " : "", option->min, option->max, text);
    }
    return true;
}

static bool set_value(const tl_option *option, const char *text, tl_arguments *arguments,
                      tl_error *error) {
    void *field = (char *)arguments + option->offset;
    if (option->kind == TL_OPTION_FLAG) {
        *(bool *)field = true;
        return !text || tl_fail(error, "%s takes no value", option->name);
    }
    if (!text || !*text) {
        return tl_fail(error, "%s needs a value: %s %s", option->name, option->name, option->value);
    }
    if (option->kind == TL_OPTION_NUMBER || option->kind == TL_OPTION_INTEGER) {
        return set_number(option, text, field, error);
    }
    if (option->kind == TL_OPTION_CHOICE && !is_choice(option->value, text)) {
        return tl_fail(error, "%s takes %s, not '%s'", option->name, option->value, text);
    }
    if (option->kind == TL_OPTION_LIST) {
        tl_words *list = field;
        *TL_APPEND(list->items, list->count) = text;
    } else {
        *(const char **)field = text;
    }
    return true;
}

/* The option at `index`, counting through all the groups, or NULL past the last. */
static const tl_option *option_at(const tl_option_group *const *groups, int index) {
    for (; *groups; groups++) {
        for (const tl_option *option = (*groups)->options; option->name; option++) {
            if (index-- == 0) {
                return option;
            }
        }
    }
    return NULL;
}

static const tl_option *find_option(const tl_option_group *const *groups, const char *word,
                                    tl_error *error) {
    char name[TL_TEXT_SIZE] = "";
    tl_text_append(name, "%.*s", (int)strcspn(word, "="), word);
    tl_suggestion suggestion = {.word = strcmp(name, "-h") == 0 ? "--help" : name};
    for (int i = 0; option_at(groups, i); i++) {
        const tl_option *option = option_at(groups, i);
        if (strcmp(option->name, suggestion.word) == 0) {
            return option;
        }
        tl_suggestion_offer(&suggestion, option->name);
    }
    tl_fail_unknown(error, "option", &suggestion);
    return NULL;
}

bool tl_was_given(const tl_arguments *arguments, const char *name) {
    for (int i = 0; name && i < arguments->given.count; i++) {
        if (strcmp(arguments->given.items[i], name) == 0) {
            return true;
        }
    }
    return false;
}

/* Gives an absent option its default, and checks a given one against the others. */
static bool complete_option(const tl_option *option, tl_arguments *arguments, tl_error *error) {
    if (!tl_was_given(arguments, option->name)) {
        return !option->preset || set_value(option, option->preset, arguments, error);
    }
    for (size_t i = 0; i < sizeof option->conflicts / sizeof *option->conflicts; i++) {
        if (tl_was_given(arguments, option->conflicts[i])) {
            return tl_fail(error, "%s cannot be used with %s", option->name, option->conflicts[i]);
        }
    }
    if (option->needs && !tl_was_given(arguments, option->needs)) {
        return tl_fail(error, "%s needs %s", option->name, option->needs);
    }
    if (tl_was_given(arguments, option->ignored_with)) {
        fprintf(stderr, "%s %s has no effect with %s\n", tl_paint(stderr, "warning:").text,
                option->name, option->ignored_with);
    }
    return true;
}

/* Reads the option at words[*at], and moves on to its value if that is a word of its own. */
static bool read_option(const tl_option_group *const *groups, int count, char *const *words,
                        int *at, tl_arguments *arguments, tl_error *error) {
    const tl_option *option = find_option(groups, words[*at], error);
    if (!option) {
        return false;
    }
    const char *text = strchr(words[*at], '=');
    if (text) {
        text++;
    } else if (option->kind != TL_OPTION_FLAG && *at + 1 < count &&
               strncmp(words[*at + 1], "--", 2) != 0) {
        text = words[++*at];
    }
    *TL_APPEND(arguments->given.items, arguments->given.count) = option->name;
    return set_value(option, text, arguments, error);
}

bool tl_arguments_parse(const tl_option_group *const *groups, int count, char *const *words,
                        tl_arguments *arguments, tl_error *error) {
    *arguments = (tl_arguments){0};
    bool options_ended = false;
    for (int at = 0; at < count && !arguments->help; at++) {
        if (!options_ended && strcmp(words[at], "--") == 0) {
            options_ended = true;
        } else if (!options_ended && words[at][0] == '-') {
            if (!read_option(groups, count, words, &at, arguments, error)) {
                return false;
            }
        } else if (arguments->operand) {
            return tl_fail(error, "unexpected argument '%s' after '%s'", words[at],
                           arguments->operand);
        } else {
            arguments->operand = words[at];
        }
    }
    for (int i = 0; !arguments->help && option_at(groups, i); i++) {
        if (!complete_option(option_at(groups, i), arguments, error)) {
            return false;
        }
    }
    return true;
}

void tl_arguments_clear(tl_arguments *arguments) {
    free(arguments->given.items);
    free(arguments->faults.items);
    free(arguments->allowed_hosts.items);
    free(arguments->parameters.items);
    const tl_event_arguments *event = &arguments->event;
    TL_FREE(event->trip.items, event->restore.items, event->open.items, event->close.items,
            event->buses.items, event->meters.items);
    *arguments = (tl_arguments){0};
}
