#include "terminal/colour.h"

#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum {
    RED = 31,
    GREEN = 32,
    YELLOW = 33
};

bool tl_is_terminal(FILE *stream) {
    const char *terminal = getenv("TERM");
    return isatty(fileno(stream)) && !(terminal && strcmp(terminal, "dumb") == 0);
}

static int colour_of(const char *word) {
    if (strstr("optimal solved confirmed", word)) {
        return GREEN;
    }
    return strstr("tieline: infeasible timeout failed contradicted", word) ? RED : YELLOW;
}

tl_painted tl_paint(FILE *stream, const char *word) {
    const char *refusal = getenv("NO_COLOR");
    tl_painted painted;
    if (tl_is_terminal(stream) && !(refusal && *refusal)) {
        snprintf(painted.text, sizeof painted.text, "\033[1;%dm%s\033[0m", colour_of(word), word);
    } else {
        snprintf(painted.text, sizeof painted.text, "%s", word);
    }
    return painted;
}

void tl_print_warning(const char *text) {
    fprintf(stderr, "%s %s\n", tl_paint(stderr, "warning:").text, text);
}

void tl_print_warnings(const tl_warnings *warnings) {
    for (int i = 0; i < warnings->count; i++) {
        tl_print_warning(warnings->texts[i]);
    }
}

void tl_print_error(const char *text) {
    fprintf(stderr, "%s %s\n", tl_paint(stderr, "tieline:").text, text);
}
