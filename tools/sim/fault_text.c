/* Reads a fault as the user writes it. */
#include "sim/simulator.h"

#include <ctype.h>
#include <math.h>

static const struct {
    const char *name;
    tl_fault_kind kind;
} kinds[] = {
    {"pause", TL_FAULT_PAUSE}, {"restart", TL_FAULT_RESTART}, {"resume", TL_FAULT_RESUME},
    {"cut", TL_FAULT_CUT},     {"split", TL_FAULT_SPLIT},     {"slow", TL_FAULT_SLOW},
    {"hang", TL_FAULT_HANG},
};

static bool take_kind(const char **text, tl_fault_kind *kind) {
    size_t length = strcspn(*text, ":");
    for (size_t i = 0; i < sizeof kinds / sizeof *kinds; i++) {
        if (strlen(kinds[i].name) == length && strncmp(kinds[i].name, *text, length) == 0) {
            *kind = kinds[i].kind;
            *text += length;
            return true;
        }
    }
    return false;
}

/* Moves past `separator` and an unsigned number, if both come next. */
static bool take_number(const char **text, char separator, double *value) {
    if (**text != separator || !isdigit((unsigned char)(*text)[1])) {
        return false;
    }
    char *end = NULL;
    *value = strtod(*text + 1, &end);
    *text = end;
    return true;
}

static bool is_area(double number, int area_count) {
    return number >= 1 && number <= area_count && number == floor(number);
}

bool tl_fault_parse(const char *text, int area_count, tl_fault *fault, tl_error *error) {
    *fault = (tl_fault){.end = INFINITY};
    const char *rest = text;
    if (!take_kind(&rest, &fault->kind)) {
        return tl_fail(
            error, "--fault %s: the kind must be pause, restart, resume, cut, split, slow or hang",
            text);
    }
    double area = 0;
    double other = 0;
    bool formed = take_number(&rest, ':', &area);
    bool paired = take_number(&rest, '-', &other);
    formed = formed && take_number(&rest, ':', &fault->start) && isfinite(fault->start);
    take_number(&rest, ':', &fault->end);
    if (!formed || *rest) {
        return tl_fail(error,
                       "--fault %s: write KIND:AREA[-OTHER]:START_MS[:END_MS], as in "
                       "cut:2-3:100:5000",
                       text);
    }
    if (!is_area(area, area_count) || (paired && !is_area(other, area_count))) {
        return tl_fail(error, "--fault %s: the areas are 1 to %d", text, area_count);
    }
    if (paired && (fault->kind != TL_FAULT_CUT || other == area)) {
        return tl_fail(error, "--fault %s: only cut takes a second area, other than the first",
                       text);
    }
    if (fault->end < fault->start) {
        return tl_fail(error, "--fault %s: it ends before it starts", text);
    }
    fault->area = (int)area;
    fault->other = (int)other;
    return true;
}
