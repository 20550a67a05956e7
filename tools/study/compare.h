/* Every method that fits a model, on the same areas and the same network, against the central
 * optimum. The caller takes the methods one at a time, and so can show each as it ends. */
#ifndef TL_STUDY_COMPARE_H
#define TL_STUDY_COMPARE_H

#include "study/study.h"

typedef struct {
    const tl_case *source;
    tl_study study; /* its method is the model's default, and it has no parameters */
    int parameter_count;
    const char *const *parameters; /* each METHOD:NAME=VALUE */
    /* Set by tl_comparison_begin. */
    tl_status central_status;
    double optimum;  /* NaN if the central solve found none */
    int next_method; /* for tl_method_at */
} tl_comparison;

typedef struct {
    const char *method;
    bool is_refused; /* the method cannot take this grid or these areas, and `refusal` says why */
    tl_error refusal;
    tl_result result;
    double cost_error; /* relative to the optimum; NaN if either is unknown */
} tl_comparison_row;

/* Checks the parameters and the areas, and makes the central solve. Fails on bad input only. */
bool tl_comparison_begin(tl_comparison *comparison, tl_error *error);

/* Runs the next method, or returns false if none is left. The caller clears the row's result. */
bool tl_comparison_next(tl_comparison *comparison, tl_comparison_row *row);

#endif
