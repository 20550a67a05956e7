#include "formats/opendss/words.h"

#include "base/memory.h"
#include "text/text.h"

#include <math.h>
#include <strings.h>

enum {
    MOST_WORDS = 10000, /* of a line; bounds its memory */
    STACK_SIZE = 10,    /* of an expression in reverse Polish notation */
};

static const char BLANKS[] = " \t\f\v", OPENING[] = "\"'([{", CLOSING[] = "\"')]}";

static bool is_end(const char *at) {
    return *at == '\0' || *at == '!' || (at[0] == '/' && at[1] == '/');
}

/* Copies one word and moves past it and the blanks after it. NULL if a bracket stays open. */
static char *take(const char **at) {
    const char *start = *at, *end = start;
    const char *opening = *start ? strchr(OPENING, *start) : NULL;
    if (opening) {
        end = strchr(++start, CLOSING[opening - OPENING]);
        if (!end) {
            return NULL;
        }
    }
    while (!opening && !is_end(end) && !strchr(BLANKS, *end) && !strchr(",=", *end)) {
        end++;
    }
    *at = end + (opening != NULL);
    *at += strspn(*at, BLANKS);
    char *word = TL_NEW(char, end - start + 1);
    return TL_COPY(word, start, end - start);
}

bool tl_dss_split(const char *line, tl_dss_words *words, tl_error *error) {
    *words = (tl_dss_words){0};
    const char *at = line + strspn(line, BLANKS);
    if (*at == '~') {
        TL_APPEND(words->items, words->count)->value = tl_strdup("more");
        at++;
    }
    for (at += strspn(at, BLANKS); !is_end(at); at += strspn(at, BLANKS)) {
        if (words->count == MOST_WORDS) {
            return tl_fail(error, "this line has more than the limit of %d values", MOST_WORDS);
        }
        tl_dss_word *word = TL_APPEND(words->items, words->count);
        word->value = take(&at);
        if (word->value && *at == '=') {
            at += 1 + strspn(at + 1, BLANKS);
            word->name = tl_text_lower(word->value);
            word->value = take(&at);
        }
        if (!word->value) {
            return tl_fail(error, "the %c before '%.20s' is not closed on its line", *at, at + 1);
        }
        at += *at == ',';
    }
    return true;
}

void tl_dss_words_clear(tl_dss_words *words) {
    for (int i = 0; i < words->count; i++) {
        TL_FREE(words->items[i].name, words->items[i].value);
    }
    free(words->items);
    *words = (tl_dss_words){0};
}

int tl_dss_item(const char **text) {
    static const char between[] = " \t,|\"'";
    *text += strspn(*text, between);
    return (int)strcspn(*text, between);
}

static bool read_plain(const char *text, int length, double *number) {
    char *end = NULL;
    *number = tl_number_read(text, &end);
    return end == text + length && isfinite(*number) && (int)strcspn(text, "xX") >= length;
}

/* Applies an operator to the top of the stack. Returns the new depth, or 0. */
static int operate(const char *text, int length, double *stack, int depth) {
    static const char *const names[] = {"+", "-", "*", "/", "^", "sqr", "sqrt", "inv", "pi"};
    int which = -1;
    for (int k = 0; k < (int)(sizeof names / sizeof *names); k++) {
        bool same = (int)strlen(names[k]) == length && !strncasecmp(names[k], text, (size_t)length);
        which = same ? k : which;
    }
    int operands = which < 5 ? 2 : which < 8;
    if (which < 0 || depth < operands) {
        return 0;
    }
    double x = depth > 0 ? stack[depth - 1] : 0, y = depth > 1 ? stack[depth - 2] : 0;
    const double results[] = {y + x, y - x, y * x, y / x, pow(y, x), x * x, sqrt(x), 1 / x, M_PI};
    stack[depth - operands] = results[which];
    return depth - operands + 1;
}

bool tl_dss_number(const char *text, double *number, tl_error *error) {
    double stack[STACK_SIZE + 1];
    int depth = 0;
    const char *at = text;
    for (int length = 0; (length = tl_dss_item(&at)) > 0; at += length) {
        depth =
            read_plain(at, length, &stack[depth]) ? depth + 1 : operate(at, length, stack, depth);
        if (depth == 0 || depth == STACK_SIZE) {
            break;
        }
    }
    if (depth != 1 || !isfinite(stack[0])) {
        return tl_fail(error, "'%.60s' is not a number", text);
    }
    *number = stack[0];
    return true;
}

int tl_dss_numbers(const char *text, double *numbers, int room, tl_error *error) {
    int count = 0;
    for (int length = 0; (length = tl_dss_item(&text)) > 0; text += length) {
        if (count == room) {
            tl_fail(error, "there are more than %d numbers", room);
            return -1;
        }
        if (!read_plain(text, length, &numbers[count++])) {
            tl_fail(error, "'%.*s' is not a number", length, text);
            return -1;
        }
    }
    return count;
}

static bool ends_name(char c) {
    return c == ' ' || c == '=' || c == ':' || c == '!' || c == '\0';
}

/* One pass without copying, since this runs several times for each property of each object. */
int tl_dss_match(const char *names, const char *word, const char **entry) {
    int found = -1;
    for (int index = 0; *names && *word; index++) {
        size_t same = 0;
        while (names[same] == tl_letter_lower(word[same]) && !ends_name(names[same])) {
            same++;
        }
        if (!word[same] && (found < 0 || ends_name(names[same]))) {
            found = index;
            if (entry) {
                *entry = names;
            }
            if (ends_name(names[same])) {
                break;
            }
        }
        names = strchrnul(names, ' ');
        names += *names == ' ';
    }
    return found;
}
