#include "base/warnings.h"

#include "base/memory.h"

#include <stdarg.h>
#include <stdio.h>

enum {
    MOST_WARNINGS = 10000
};

void tl_warn_at(tl_warnings *warnings, const char *file, int line, const char *format, ...) {
    if (warnings->count > MOST_WARNINGS) {
        return;
    }
    char cause[TL_TEXT_SIZE];
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(cause, sizeof cause, format, arguments);
    va_end(arguments);
    tl_error placed;
    tl_fail_at(&placed, file, line, "%s",
               warnings->count < MOST_WARNINGS ? cause : "further warnings are left out");
    *TL_APPEND(warnings->texts, warnings->count) = tl_strdup(placed.text);
}

void tl_warnings_clear(tl_warnings *warnings) {
    for (int i = 0; i < warnings->count; i++) {
        free(warnings->texts[i]);
    }
    free(warnings->texts);
    *warnings = (tl_warnings){0};
}
