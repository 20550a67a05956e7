#include "text/table_file.h"

#include "base/memory.h"
#include "text/text.h"

#include <csv.h>
#include <math.h>

enum {
    HEAD_LINES = 100,      /* that decide the separator, and in which the header must be */
    FIELD_LIMIT = 5000000, /* this and the next bound the memory that a file can take */
    LINE_LIMIT_MIB = 1,
    HEAD_BYTES = 1 << 18, /* the most text that is tried with each separator */
    DIGITS_SIZE = 2 * TL_NUMBER_SIZE,
};

#define DIGITS "0123456789"

typedef struct {
    tl_csv *csv;
    tl_csv_row row;
    bool row_has_text;
} collector;

static void clear_row(tl_csv_row *row) {
    for (int k = 0; k < row->count; k++) {
        free(row->fields[k]);
    }
    free(row->fields);
    *row = (tl_csv_row){0};
}

void tl_csv_clear(tl_csv *csv) {
    for (int r = 0; r < csv->row_count; r++) {
        clear_row(&csv->rows[r]);
    }
    free(csv->rows);
    *csv = (tl_csv){0};
}

/* The bytes that white space takes at the start of `text`: spreadsheets add no-break spaces. */
static size_t space_at(const char *text, size_t size) {
    if (size >= 2 && text[0] == '\xc2' && text[1] == '\xa0') {
        return 2;
    }
    if (size >= 3 && memcmp(text, "\xe2\x80\xaf", 3) == 0) {
        return 3;
    }
    return size >= 1 && (*text == ' ' || *text == '\t' || *text == '\n');
}

static void take_field(void *data, size_t size, void *context) {
    collector *c = context;
    const char *text = data ? data : "";
    for (size_t skip = space_at(text, size); skip > 0; skip = space_at(text, size)) {
        text += skip;
        size -= skip;
    }
    size_t kept = 0;
    for (size_t at = 0; at < size;) {
        size_t space = space_at(text + at, size - at);
        at += space ? space : 1;
        kept = space ? kept : at;
    }
    if (kept == 0 && c->csv->separator == ' ') {
        return;
    }
    char *field = TL_NEW(char, kept + 1);
    /* Within a name, any run of white space is one plain space. */
    for (size_t at = 0, length = 0; at < kept;) {
        size_t space = space_at(text + at, kept - at);
        if (!space || field[length - 1] != ' ') {
            field[length++] = (char)(space ? ' ' : text[at]);
        }
        at += space ? space : 1;
    }
    *TL_APPEND(c->row.fields, c->row.count) = field;
    c->row_has_text = c->row_has_text || kept > 0;
}

/* A spreadsheet's error values, such as #N/A and #REF!, are bad data and must not be skipped. */
static bool is_comment(const char *text) {
    if (*text != '#') {
        return false;
    }
    size_t length = 1 + strspn(text + 1, "ABCDEFGHIJKLMNOPQRSTUVWXYZ/0");
    bool is_error = length > 1 && (text[length] == '!' || text[length] == '?');
    return !is_error && strncmp(text, "#N/A", 4) != 0;
}

static void take_row(int ending, void *context) {
    (void)ending;
    collector *c = context;
    if (c->row_has_text && !is_comment(c->row.fields[0])) {
        *TL_APPEND(c->csv->rows, c->csv->row_count) = c->row;
        c->row = (tl_csv_row){0};
    }
    clear_row(&c->row);
    c->row_has_text = false;
}

static int is_never_space(unsigned char c) {
    (void)c;
    return 0;
}

/* libcsv counts no lines, so it is given one at a time. */
static bool split(const char *path, const char *text, int line_limit, tl_csv *csv,
                  tl_error *error) {
    struct csv_parser parser;
    csv_init(&parser, CSV_STRICT_FINI | CSV_REPALL_NL);
    csv_set_delim(&parser, (unsigned char)csv->separator);
    if (csv->separator == ' ' || csv->separator == '\t') {
        csv_set_space_func(&parser, is_never_space);
    }
    collector c = {.csv = csv};
    for (int line = 1; *text && line <= line_limit; line++) {
        size_t length = strcspn(text, "\n");
        bool starts_row = c.row.line == 0;
        c.row.line = starts_row ? line : c.row.line;
        if (!starts_row || !is_comment(text)) {
            csv_parse(&parser, text, length, take_field, take_row, &c);
        }
        csv_parse(&parser, "\n", 1, take_field, take_row, &c);
        text += length + (text[length] == '\n');
    }
    int open_line = c.row.line;
    clear_row(&c.row);
    csv_free(&parser);
    return open_line == 0 || tl_fail_at(error, path, open_line, "a quote is never closed");
}

/* The separator that splits the most rows. A comma may be a decimal mark, so it loses a tie. */
static char guess_separator(const char *text) {
    char best = ',';
    int most = 0;
    for (const char *candidate = "\t;|, "; *candidate; candidate++) {
        tl_csv head = {.separator = *candidate};
        tl_error ignored;
        split("", text, HEAD_LINES, &head, &ignored);
        int parted = 0;
        for (int r = 0; r < head.row_count; r++) {
            parted += head.rows[r].count > 1;
        }
        tl_csv_clear(&head);
        /* Spaces also stand in titles and beside other separators. */
        if (parted > most && (*candidate != ' ' || most <= parted / 4)) {
            most = parted;
            best = *candidate;
        }
    }
    return best;
}

/* Judged before any field is stored, so that a refusal is quick. */
static bool check_size(const char *path, const char *text, char separator, tl_error *error) {
    size_t fields = 0;
    size_t length = 0;
    int line = 1;
    for (; *text; text++) {
        bool repeats_space = *text == ' ' && text[1] == ' ';
        fields += *text == '\n' || (*text == separator && !repeats_space);
        length = *text == '\n' ? 0 : length + 1;
        line += *text == '\n';
        if (length > (size_t)LINE_LIMIT_MIB << 20U) {
            return tl_fail_at(error, path, line, "this line is longer than the limit of %d MiB",
                              LINE_LIMIT_MIB);
        }
        if (fields > FIELD_LIMIT) {
            return tl_fail_at(error, path, 0, "it has more than the limit of %d fields",
                              FIELD_LIMIT);
        }
    }
    return true;
}

/* Copies a number with a plain minus sign, and without spaces or apostrophes between thousands. */
static bool simplify(const char *field, char digits[DIGITS_SIZE]) {
    if (strlen(field) >= DIGITS_SIZE) {
        return false;
    }
    char *to = digits;
    if (strncmp(field, "\xe2\x88\x92", 3) == 0) {
        *to++ = '-';
        field += 3;
    }
    for (const char *at = field; *at; at++) {
        bool groups = (*at == ' ' || *at == '\'') && at > field && strspn(at - 1, DIGITS) == 1 &&
                      strspn(at + 1, DIGITS) == 3 && at < field + strcspn(field, ".,");
        if (!groups) {
            *to++ = *at;
        }
    }
    *to = '\0';
    return true;
}

static bool finds_decimal_comma(const tl_csv *csv) {
    double number = 0;
    for (int r = 0; r < csv->row_count; r++) {
        for (int k = 0; k < csv->rows[r].count; k++) {
            const char *field = csv->rows[r].fields[k];
            char digits[DIGITS_SIZE];
            if (strchr(field, ',') && simplify(field, digits) && tl_csv_number(digits, &number)) {
                return true;
            }
        }
    }
    return false;
}

bool tl_csv_read(const char *path, tl_csv *csv, tl_error *error) {
    *csv = (tl_csv){0};
    char *text = tl_text_read(path, error);
    if (!text) {
        return false;
    }
    char *head = tl_clone(text, strnlen(text, HEAD_BYTES) + 1, 1);
    head[strnlen(text, HEAD_BYTES)] = '\0';
    csv->separator = guess_separator(head);
    free(head);
    bool read =
        check_size(path, text, csv->separator, error) && split(path, text, INT32_MAX, csv, error);
    free(text);
    if (!read) {
        tl_csv_clear(csv);
        return false;
    }
    csv->has_decimal_commas = finds_decimal_comma(csv);
    return true;
}

const char *tl_csv_field(const tl_csv_row *row, int column) {
    return column < row->count ? row->fields[column] : "";
}

bool tl_csv_number(const char *field, double *number) {
    char digits[DIGITS_SIZE];
    size_t length = strlen(field);
    if (length == 0 || length >= sizeof digits || strspn(field, DIGITS "+-.,eE") < length) {
        return false;
    }
    memcpy(digits, field, length + 1);
    char *comma = strchr(digits, ',');
    if (comma && (strlen(comma + 1) != 3 || strncmp(digits, "0,", 2) == 0)) {
        *comma = '.';
    }
    char *end = NULL;
    *number = tl_number_read(digits, &end);
    return !*end && isfinite(*number);
}

/* Copies the digits without the marks of thousands and with a decimal point, if those marks are
 * where they belong. */
static bool ungroup(const char *field, char decimal, char *plain) {
    for (bool is_fraction = false; *field; field++) {
        if (*field == decimal) {
            is_fraction = true;
            *plain++ = '.';
        } else if (*field != '.' && *field != ',') {
            *plain++ = *field;
        } else if (is_fraction || strspn(field + 1, DIGITS) != 3) {
            return false;
        }
    }
    return true;
}

bool tl_csv_amount(const tl_csv *csv, const char *text, double *number) {
    char field[DIGITS_SIZE];
    if (!simplify(text, field)) {
        return false;
    }
    const char *comma = strrchr(field, ',');
    const char *point = strrchr(field, '.');
    char plain[DIGITS_SIZE] = "";
    if (comma && (point || csv->has_decimal_commas)) {
        return ungroup(field, point && point > comma ? '.' : ',', plain) &&
               tl_csv_number(plain, number);
    }
    bool may_group = point && strlen(point + 1) == 3 && field[strspn(field, "+-")] != '0';
    return !(may_group && csv->has_decimal_commas) && tl_csv_number(field, number);
}

static bool is_heading(const char *field, const char *names) {
    char plain[TL_TEXT_SIZE] = "|";
    for (; *field; field++) {
        char c = tl_letter_lower(*field);
        if ((c >= 'a' && c <= 'z') || (c >= '0' && c <= '9')) {
            tl_text_append(plain, "%c", c);
        }
    }
    tl_text_append(plain, "|");
    char list[TL_TEXT_SIZE] = "";
    tl_text_append(list, "|%s|", names);
    return strstr(list, plain) != NULL;
}

static bool is_header(const tl_csv_row *row, const char *const *names, int count, int *columns) {
    for (int k = 0; k < count; k++) {
        columns[k] = 0;
        while (columns[k] < row->count && !is_heading(row->fields[columns[k]], names[k])) {
            columns[k]++;
        }
        if (columns[k] == row->count) {
            return false;
        }
    }
    return true;
}

bool tl_csv_find_header(const tl_csv *csv, const char *const *names, int count, int *columns,
                        int *first_row) {
    for (int r = 0; r < csv->row_count && r < HEAD_LINES; r++) {
        if (is_header(&csv->rows[r], names, count, columns)) {
            *first_row = r + 1;
            return true;
        }
    }
    return false;
}

int tl_csv_find_columns(const tl_csv *csv, const char *const *names, int count, int *columns) {
    int first_row = 0;
    if (tl_csv_find_header(csv, names, count, columns, &first_row)) {
        return first_row;
    }
    for (int r = 0; r < csv->row_count; r++) {
        const tl_csv_row *row = &csv->rows[r];
        int margin = 0;
        while (!*row->fields[margin]) {
            margin++;
        }
        double number = 0;
        if (tl_csv_number(row->fields[margin], &number)) {
            for (int k = 0; k < count; k++) {
                columns[k] = margin + k;
            }
            return r;
        }
    }
    return csv->row_count;
}

void tl_csv_write_text(FILE *out, const char *text) {
    char first = text[strspn(text, " \t\r\n")];
    const char *quote = strpbrk(text, "\",;\t\r\n") ? "\"" : "";
    (void)fprintf(out, "%s%s", quote, first && strchr("=+-@", first) ? "'" : "");
    for (; *text; text++) {
        (void)fprintf(out, *text == '"' ? "\"%c" : "%c", *text);
    }
    (void)fputs(quote, out);
}
