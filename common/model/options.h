#ifndef TL_MODEL_OPTIONS_H
#define TL_MODEL_OPTIONS_H

#include <stdbool.h>

#include "base/error.h"

enum {
    TL_NAME_SIZE = 32,
    TL_PARAMETERS_SIZE = 4096,
};

typedef enum {
    TL_OBJECTIVE_COST,
    TL_OBJECTIVE_LOSS, /* total generation in MW */
} tl_objective;

/* How a scenario is run. All zero for a case. */
typedef struct {
    int steps;
    int horizon;  /* the periods that each step looks at, its own included */
    bool repeats; /* the profiles start again after their last period, which otherwise holds */
    bool starts_cold;
    double step_timeout_ms;
    double start_unix_ms;                 /* 0 unless the job is live: see dispatch/schedule.h */
    double step_ms, deadline_ms, skew_ms; /* 0 for the default */
} tl_receding_options;

/* What to solve and how. Every agent of a job has the same. */
typedef struct {
    char model[TL_NAME_SIZE];
    char method[TL_NAME_SIZE];
    tl_objective objective;
    bool ignore_line_limits;
    double tolerance;
    double peer_timeout_ms;              /* a neighbour not heard for this long is silent */
    bool trace;                          /* agents keep the residuals of every round */
    char parameters[TL_PARAMETERS_SIZE]; /* the method's, as NAME=VALUE with a space between */
    tl_receding_options receding;
} tl_options;

static inline bool tl_is_live(const tl_options *options) {
    return options->receding.start_unix_ms != 0;
}

#define TL_DEFAULT_OPTIONS                                                                         \
    ((tl_options){                                                                                 \
        .model = "ac", .method = "curvature", .tolerance = 1e-4, .peer_timeout_ms = 10000})

/* Takes NAME=VALUE words, each in place of any earlier one of its name. */
bool tl_options_set_parameters(tl_options *options, const char *words, tl_error *error);

/* The value, which ends at a space or the end of the text, or NULL. */
const char *tl_options_parameter(const tl_options *options, const char *name);

#endif
