#include "base/error.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>

__attribute__((format(printf, 2, 0))) static void append(char *text, const char *format,
                                                         va_list arguments) {
    size_t used = strlen(text);
    (void)vsnprintf(text + used, TL_TEXT_SIZE - used, format, arguments);
}

void tl_text_append(char *text, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    append(text, format, arguments);
    va_end(arguments);
}

/* Both build the text aside, so that an argument may be the error's present text. */
bool tl_fail(tl_error *error, const char *format, ...) {
    tl_error next = {""};
    va_list arguments;
    va_start(arguments, format);
    append(next.text, format, arguments);
    va_end(arguments);
    *error = next;
    return false;
}

bool tl_fail_at(tl_error *error, const char *file, int line, const char *format, ...) {
    tl_error next = {""};
    if (line > 0) {
        tl_text_append(next.text, "%s:%d: ", file, line);
    } else {
        tl_text_append(next.text, "%s: ", file);
    }
    va_list arguments;
    va_start(arguments, format);
    append(next.text, format, arguments);
    va_end(arguments);
    *error = next;
    return false;
}
