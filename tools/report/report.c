#include "report/report.h"

#include "text/draft.h"
#include "text/text.h"

/* Made by embed.sh. */
extern const char tl_report_page[], tl_report_style[], tl_report_script[];

/* Only a "<" could end the script element that holds the result, and it occurs in strings alone. */
static int print_escaped(const char *text, size_t size, void *out) {
    for (size_t at = 0; at < size; at++) {
        if (text[at] == '<') {
            fputs("\\u003c", out);
        } else {
            fputc(text[at], out);
        }
    }
    return 0;
}

/* Prints the page up to the mark, and gives what follows it. */
static const char *print_until(const char *page, const char *mark, FILE *out) {
    const char *found = strstr(page, mark);
    fwrite(page, 1, (size_t)(found - page), out);
    return found + strlen(mark);
}

bool tl_report_write(const json_t *result, const char *path, tl_error *error) {
    tl_draft draft;
    FILE *out = tl_draft_begin(&draft);
    const char *rest = print_until(tl_report_page, "@STYLE@", out);
    fputs(tl_report_style, out);
    rest = print_until(rest, "@RESULT@", out);
    json_dump_callback(result, print_escaped, out, JSON_COMPACT | JSON_REAL_PRECISION(15));
    rest = print_until(rest, "@SCRIPT@", out);
    fputs(tl_report_script, out);
    fputs(rest, out);
    char *text = tl_draft_end(&draft);
    bool is_written = tl_text_write(path, text, error);
    free(text);
    return is_written;
}
