#include "study/compare.h"

#include "method/method.h"
#include "method/whole.h"
#include "study/verify.h"

#include <math.h>
#include <string.h>

/* The NAME=VALUE of METHOD:NAME=VALUE if it is for this method, and else NULL. */
static const char *meant_for(const tl_method *method, const char *word) {
    size_t length = strlen(method->name);
    return strncmp(word, method->name, length) == 0 && word[length] == ':' ? word + length + 1
                                                                           : NULL;
}

static tl_options options_for(const tl_comparison *comparison, const tl_method *method) {
    tl_options options = comparison->study.options;
    snprintf(options.method, sizeof options.method, "%s", method->name);
    return options;
}

/* A mistake is reported at once, and not after the methods before it have run. */
static bool check_parameter(const tl_comparison *comparison, const char *word, tl_error *error) {
    for (int i = 0; tl_method_at(i); i++) {
        const char *setting = meant_for(tl_method_at(i), word);
        if (setting) {
            tl_options options = options_for(comparison, tl_method_at(i));
            return tl_options_set_parameters(&options, setting, error) &&
                   tl_method_for(&options, error);
        }
    }
    return tl_fail(error, "--param takes METHOD:NAME=VALUE here, not '%s'", word);
}

bool tl_comparison_begin(tl_comparison *comparison, tl_error *error) {
    const tl_grid *grid = &comparison->source->grid;
    for (int i = 0; i < comparison->parameter_count; i++) {
        if (!check_parameter(comparison, comparison->parameters[i], error)) {
            return false;
        }
    }
    tl_partition partition;
    if (!tl_partition_make_overlapping(grid, comparison->study.areas, &partition, error)) {
        return false;
    }
    tl_partition_clear(&partition);
    tl_outcome central;
    if (!tl_solve_whole(grid, &comparison->study.options, &central, error)) {
        return false;
    }
    comparison->central_status = central.status;
    comparison->optimum = central.status == TL_STATUS_OPTIMAL ? central.solution.objective : NAN;
    comparison->next_method = 0;
    tl_outcome_clear(&central);
    return true;
}

static bool run_method(const tl_comparison *comparison, const tl_method *method, tl_result *result,
                       tl_error *error) {
    tl_study study = comparison->study;
    study.options = options_for(comparison, method);
    for (int i = 0; i < comparison->parameter_count; i++) {
        const char *setting = meant_for(method, comparison->parameters[i]);
        if (setting && !tl_options_set_parameters(&study.options, setting, error)) {
            return false;
        }
    }
    return tl_solve(comparison->source, &study, result, error);
}

bool tl_comparison_next(tl_comparison *comparison, tl_comparison_row *row) {
    for (const tl_method *method; (method = tl_method_at(comparison->next_method));) {
        comparison->next_method++;
        if (tl_method_fits(method, comparison->study.options.model)) {
            *row = (tl_comparison_row){.method = method->name};
            row->is_refused = !run_method(comparison, method, &row->result, &row->refusal);
            row->cost_error = tl_relative_gap(tl_solution_objective(&row->result.outcome.solution),
                                              comparison->optimum, 1);
            return true;
        }
    }
    return false;
}
