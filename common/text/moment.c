#include "text/moment.h"

#include <ctype.h>
#include <locale.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>
#include <time.h>

/* "?" stands for the mark between a date's parts. Each layout is tried with a full year, then with
 * one of two digits. */
static const char *const LAYOUTS[] = {"%Y?%m?%d", "%d?%b?%Y",  "%b?%d?%Y", "%b?%d,?%Y",
                                      "%Y?%b?%d", "%d.?%b?%Y", "%Y%m%d"};
enum {
    LAYOUT_COUNT = sizeof LAYOUTS / sizeof *LAYOUTS,
    LAYOUT_SIZE = 16,
    TEXT_SIZE = 80,
};

/* Gives what follows the date, or NULL. */
static const char *try_layout(const char *text, const char *layout, char mark, char year,
                              double *seconds) {
    char format[LAYOUT_SIZE] = "";
    for (int at = 0; layout[at]; at++) {
        format[at] = (char)(layout[at] == 'Y' ? year : layout[at]);
        format[at] = (char)(layout[at] == '?' ? mark : format[at]);
    }
    struct tm date = {0};
    locale_t plain = newlocale(LC_ALL_MASK, "C", NULL);
    const char *rest = strptime_l(text, format, &date, plain);
    freelocale(plain);
    int day = date.tm_mday;
    if (!rest || !strchr(" ,Tt_", *rest) || date.tm_year < 0) {
        return NULL;
    }
    *seconds = (double)timegm(&date);
    return date.tm_mday == day ? rest : NULL; /* timegm moves a day that the month lacks */
}

static const char *read_date(const char *text, bool is_month_first, double *seconds) {
    const char *mark = strpbrk(text, "-/. ");
    const char *numeric = is_month_first ? "%m?%d?%Y" : "%d?%m?%Y";
    const char *rest = NULL;
    for (int k = 0; !rest && k < 2 * (LAYOUT_COUNT + 1); k++) {
        const char *layout = k / 2 < LAYOUT_COUNT ? LAYOUTS[k / 2] : numeric;
        bool is_short = k % 2;
        bool has_mark = mark && !strchr(layout, '.');
        if (!is_short || layout[1] != 'Y') {
            rest =
                try_layout(text, layout, (char)(has_mark ? *mark : ' '), "Yy"[is_short], seconds);
        }
    }
    return rest;
}

/* 6:15, 06.15, 6h15, 06:15:00.000, 6 pm, or after a date 061500. Gives what follows, or NULL. */
static const char *read_clock(const char *text, bool has_date, double *seconds) {
    long parts[3] = {0};
    int count = 0;
    size_t run = strspn(text, "0123456789");
    if (run > 2 && !(has_date && (run == 4 || run == 6))) {
        return NULL;
    }
    for (; count < 3 && isdigit((unsigned char)*text); count++) {
        parts[count] = *text++ - '0';
        if (isdigit((unsigned char)*text)) {
            parts[count] = 10 * parts[count] + *text++ - '0';
        }
        text += count < 2 && *text && strchr(":.h", *text) && isdigit((unsigned char)text[1]);
    }
    double fraction = 0;
    if (count == 3 && (*text == '.' || *text == ',')) {
        for (int place = 1; isdigit((unsigned char)*++text); place++) {
            fraction += (*text - '0') * pow(10, -place);
        }
    }
    text += strspn(text, " ");
    size_t half = strncasecmp(text + (*text != 0), ".m.", 3) == 0 ? 4 : 2;
    if (*text && strchr("aApP", *text) && (half == 4 || text[1] == 'm' || text[1] == 'M')) {
        if (count == 0 || parts[0] > 12) {
            return NULL;
        }
        parts[0] = parts[0] % 12 + (*text == 'p' || *text == 'P' ? 12 : 0);
        text += half;
    } else if (count < 2) {
        return NULL;
    }
    *seconds += (double)(3600 * parts[0] + 60 * parts[1] + parts[2]) + fraction;
    return parts[1] < 60 && parts[2] < 60 ? text : NULL;
}

/* "Z", "UTC", "+02:00", "GMT+0200" or nothing. */
static bool read_zone(const char *text, double *seconds) {
    text += strspn(text, " ");
    text += strncasecmp(text, "UTC", 3) == 0 || strncasecmp(text, "GMT", 3) == 0 ? 3 : 0;
    struct tm zone = {0};
    const char *end = *text && strcmp(text, "z") != 0 ? strptime(text, "%z", &zone) : "";
    *seconds -= (double)zone.tm_gmtoff;
    return end && !*end;
}

/* Without a leading day of the week, and with plain spaces for the no-break ones of spreadsheets.
 */
static void simplify(const char *text, char *plain) {
    if (strlen(text) > 3 && memmem("Mon Tue Wed Thu Fri Sat Sun", 27, text, 3) && text[2] != ' ') {
        text += strcspn(text, ", ");
        text += strspn(text, ", ");
    }
    for (; *text; plain++) {
        int space = strncmp(text, "\xc2\xa0", 2) == 0 ? 2 : 0;
        space = strncmp(text, "\xe2\x80\xaf", 3) == 0 ? 3 : space;
        *plain = (char)(space ? ' ' : *text);
        text += space ? space : 1;
    }
}

bool tl_moment_read(const char *text, bool is_month_first, tl_moment *moment) {
    char plain[TEXT_SIZE] = "";
    if (strlen(text) >= sizeof plain) {
        return false;
    }
    simplify(text, plain);
    double date_s = 0;
    const char *rest = read_date(plain, is_month_first, &date_s);
    *moment = (tl_moment){rest ? date_s : 0, rest != NULL};
    if (rest && !*rest) {
        return true;
    }
    rest = read_clock(rest ? rest + strspn(rest, " ,Tt_") : plain, rest, &moment->seconds);
    return rest && read_zone(rest, &moment->seconds);
}
