/* The command line, read by tables of options. */
#ifndef TL_OPTIONS_ARGUMENTS_H
#define TL_OPTIONS_ARGUMENTS_H

#include <stddef.h>
#include <stdint.h>

#include "base/suggestion.h"

typedef struct {
    int count;
    const char **items;
} tl_words;

/* The options of `tieline event`. */
typedef struct {
    tl_words trip, restore, open, close, buses, meters;
    bool is_unreported;
    const char *fault;
    double load_factor, value, factor, bias;
} tl_event_arguments;

/* The value of every option of every subcommand. Texts point into argv or the tables. */
typedef struct {
    const char *operand;
    tl_words given; /* the names of the options that the user wrote */
    bool help, json;
    const char *out, *page, *case_path;
    const char *console_host, *token_file;
    tl_words allowed_hosts;
    bool allow_faults;
    const char *model, *objective;
    bool ignore_line_limits, control_capacitors;
    double vm_min, vm_max;
    const char *areas, *method;
    double tolerance, peer_timeout_s, timeout_s;
    bool central, simulate, verify, bound;
    const char *transport;
    double loss, delay_ms, jitter_ms, duplication;
    int64_t seed, drawn_faults;
    tl_words faults, parameters;
    const char *trace;
    bool keeps_trace;
    const char *folder, *hosts, *data, *job, *table;
    int64_t port, area, neighbour;
    bool compose, plain_tcp, anew, watch, stored, job_only;
    int64_t steps;
    bool cold_start;
    const char *plant;
    bool open_loop;
    const char *plant_host, *control;
    tl_event_arguments event;
    bool live, reset_state;
    const char *start;
    double step_s, deadline_s, skew_s;
} tl_arguments;

/* Each kind is stored as the type beside it. */
typedef enum {
    TL_OPTION_FLAG,    /* bool */
    TL_OPTION_TEXT,    /* const char * */
    TL_OPTION_CHOICE,  /* const char *, one of the words of `value` between bars */
    TL_OPTION_LIST,    /* tl_words; it may be repeated */
    TL_OPTION_NUMBER,  /* double, from `min` to `max` */
    TL_OPTION_INTEGER, /* int64_t, from `min` to `max` */
} tl_option_kind;

typedef struct {
    const char *name; /* with its dashes */
    tl_option_kind kind;
    size_t offset;      /* in tl_arguments */
    const char *value;  /* what help calls the value */
    const char *preset; /* the default, as a user would write it; optional */
    double min, max;
    const char *help;
    void (*list_values)(char *text); /* appends them to the help, from their table; optional */
    /* The names of other options; all are optional. */
    const char *needs;        /* it is an error to give this option without that one */
    const char *conflicts[2]; /* or with one of these */
    const char *ignored_with; /* with that one it has no effect, and gets a warning */
} tl_option;

#define TL_OPTION(name_, kind_, field)                                                             \
    .name = (name_), .kind = TL_OPTION_##kind_, .offset = offsetof(tl_arguments, field)

typedef struct {
    const char *title;
    const tl_option *options; /* ended by one with no name */
} tl_option_group;

/* Reads the words after the subcommand. `groups` ends with NULL. It stops at --help.
 * The caller clears `arguments`, also on failure. */
bool tl_arguments_parse(const tl_option_group *const *groups, int count, char *const *words,
                        tl_arguments *arguments, tl_error *error);

bool tl_was_given(const tl_arguments *arguments, const char *name);

void tl_arguments_clear(tl_arguments *arguments);

#endif
