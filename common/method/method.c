#include "method/method.h"

#include <string.h>

static const tl_method *const METHODS[] = {&tl_method_curvature, &tl_method_admm};
enum {
    METHOD_COUNT = sizeof METHODS / sizeof METHODS[0]
};

const tl_method *tl_method_for(const tl_options *options, tl_error *error) {
    for (int i = 0; i < METHOD_COUNT; i++) {
        if (strcmp(METHODS[i]->name, options->method) == 0) {
            return METHODS[i];
        }
    }
    tl_fail(error, "unknown method '%s': use one of", options->method);
    for (int i = 0; i < METHOD_COUNT; i++) {
        tl_text_append(error->text, "%s %s", i ? "," : "", METHODS[i]->name);
    }
    return NULL;
}
