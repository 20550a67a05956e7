/* The table of methods, and which of them can take a model or a grid. */
#include "method/method.h"

#include <assert.h>
#include <string.h>

/* One row for each `tl_method_NAME`. A model's default method is the first that fits it. */
#define EACH_METHOD(ROW)                                                                           \
    ROW(curvature)                                                                                 \
    ROW(admm)                                                                                      \
    ROW(alm)                                                                                       \
    ROW(dal)                                                                                       \
    ROW(dal_nesterov)                                                                              \
    ROW(sharing)                                                                                   \
    ROW(scheduled)                                                                                 \
    ROW(branchflow)

#define DECLARE(name) extern const tl_method tl_method_##name;
EACH_METHOD(DECLARE)

#define ADDRESS(name) &tl_method_##name,
static const tl_method *const METHODS[] = {EACH_METHOD(ADDRESS) NULL};

const tl_method *tl_method_at(int index) {
    assert(index >= 0 && (size_t)index < sizeof METHODS / sizeof METHODS[0]);
    return METHODS[index];
}

/* An unknown name is left for tl_model_for to refuse. */
bool tl_method_fits(const tl_method *method, const char *model) {
    const tl_model *named = tl_model_named(model);
    return method->model ? method->model == named : !named || named->program;
}

const tl_method *tl_default_method(const char *model) {
    for (int i = 0; METHODS[i]; i++) {
        if (tl_method_fits(METHODS[i], model)) {
            return METHODS[i];
        }
    }
    return METHODS[0];
}

static void name_models(const tl_method *method, char *text) {
    tl_text_append(text, "%s", method->model ? method->model->name : "any model");
    for (int i = 0, unfit = 0; !method->model && tl_model_at(i); i++) {
        if (!tl_method_fits(method, tl_model_at(i)->name)) {
            tl_text_append(text, " %s %s", unfit++ ? "or" : "but", tl_model_at(i)->name);
        }
    }
}

static bool check(const tl_method *method, const tl_options *options, tl_error *error) {
    if (tl_method_fits(method, options->model)) {
        return tl_parameters_check(method->parameters, options, error);
    }
    tl_fail(error, "method %s does not fit model %s; these fit:", method->name, options->model);
    for (int i = 0; METHODS[i]; i++) {
        tl_text_append(error->text, "%s %s with ", i ? "," : "", METHODS[i]->name);
        name_models(METHODS[i], error->text);
    }
    return false;
}

const tl_method *tl_method_for(const tl_options *options, tl_error *error) {
    for (int i = 0; METHODS[i]; i++) {
        if (strcmp(METHODS[i]->name, options->method) == 0) {
            return check(METHODS[i], options, error) ? METHODS[i] : NULL;
        }
    }
    tl_fail(error, "unknown method '%s': use one of", options->method);
    for (int i = 0; METHODS[i]; i++) {
        tl_text_append(error->text, "%s %s", i ? "," : "", METHODS[i]->name);
    }
    return NULL;
}

bool tl_method_check(const tl_method *method, const tl_options *options, const tl_grid *grid,
                     tl_error *error) {
    if (method->is_balanced_only && tl_grid_is_feeder(grid)) {
        return tl_fail(error, "method %s cannot take a three-phase feeder; use curvature or admm",
                       method->name);
    }
    return !method->check || method->check(options, grid, error);
}
