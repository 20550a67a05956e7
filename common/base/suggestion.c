#include "base/suggestion.h"

#include <ctype.h>
#include <string.h>

enum {
    LONGEST_NAME = 40
};

static int least(int a, int b) {
    return a < b ? a : b;
}

/* Edits from one word to the other, where swapping two neighbouring letters is one. */
static int edit_distance(const char *a, const char *b) {
    int rows = (int)strnlen(a, LONGEST_NAME);
    int columns = (int)strnlen(b, LONGEST_NAME);
    int d[LONGEST_NAME + 1][LONGEST_NAME + 1] = {{0}};
    for (int i = 0; i <= rows; i++) {
        for (int j = 0; j <= columns; j++) {
            if (i == 0 || j == 0) {
                d[i][j] = i + j;
                continue;
            }
            int change = tolower((unsigned char)a[i - 1]) != b[j - 1];
            d[i][j] = least(least(d[i - 1][j], d[i][j - 1]) + 1, d[i - 1][j - 1] + change);
            if (i > 1 && j > 1 && a[i - 1] == b[j - 2] && a[i - 2] == b[j - 1]) {
                d[i][j] = least(d[i][j], d[i - 2][j - 2] + 1);
            }
        }
    }
    return d[rows][columns];
}

void tl_suggestion_offer(tl_suggestion *suggestion, const char *name) {
    const char *typed = suggestion->word + strspn(suggestion->word, "-");
    const char *known = name + strspn(name, "-");
    int shared = least((int)strlen(typed), (int)strlen(known));
    int allowed = shared > 4 ? 2 : 1;
    int distance = edit_distance(typed, known);
    if (shared >= 3 && strncmp(typed, known, (size_t)shared) == 0) {
        distance = least(distance, allowed);
    }
    if (distance <= allowed && (!suggestion->best || distance < suggestion->distance)) {
        suggestion->best = name;
        suggestion->distance = distance;
    }
}

bool tl_fail_unknown(tl_error *error, const char *what, const tl_suggestion *suggestion) {
    tl_fail(error, "unknown %s '%s'", what, suggestion->word);
    if (suggestion->best) {
        tl_text_append(error->text, "; did you mean '%s'?", suggestion->best);
    }
    return false;
}
