#include "method/method.h"

#include <string.h>

static const tl_method *const METHODS[] = {
    &tl_method_curvature, &tl_method_admm,         &tl_method_alm,
    &tl_method_dal,       &tl_method_dal_nesterov, &tl_method_sharing,
    &tl_method_scheduled, &tl_method_branchflow,   NULL};

const tl_method *tl_method_at(int index) {
    return METHODS[index];
}

bool tl_method_fits(const tl_method *method, const char *model) {
    return method->model ? strcmp(method->model, model) == 0 : strcmp(model, "sdp") != 0;
}

const tl_method *tl_default_method(const char *model) {
    return tl_method_fits(METHODS[0], model) ? METHODS[0] : &tl_method_branchflow;
}

static bool check(const tl_method *method, const tl_options *options, tl_error *error) {
    if (tl_method_fits(method, options->model)) {
        return tl_parameters_check(method->parameters, options, error);
    }
    tl_fail(error, "method %s does not fit model %s; these fit:", method->name, options->model);
    for (int i = 0; METHODS[i]; i++) {
        tl_text_append(error->text, "%s %s with %s", i ? "," : "", METHODS[i]->name,
                       METHODS[i]->model ? METHODS[i]->model : "any model but sdp");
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
