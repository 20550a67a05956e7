/* Counts a script's objects before it runs, which refuses an oversized one far sooner than
 * creating them would. It reads each file once, and leaves all other errors for the run to find. */
#include "formats/opendss/script.h"

#include "base/memory.h"
#include "text/text.h"

#include <strings.h>
#include <sys/stat.h>

enum {
    MOST_LINES = 5000000, /* in all files; bounds the time of a run */
    LINE_LIMIT_MIB = 16,  /* a year of minutes in one load shape takes 4 */
};

typedef struct {
    int count, line_count, depth, file_count;
    tl_names seen;
} object_count;

static bool count_objects(object_count *c, const char *path, char *text, tl_error *error);

static bool count_named_file(object_count *c, const char *outer, const char *line,
                             tl_error *error) {
    tl_dss_words words;
    bool fits = true;
    if (tl_dss_split(line, &words, error) && words.count > 1 && c->depth < TL_DSS_DEPTH &&
        c->file_count++ < TL_DSS_FILES) {
        char *folder = tl_dss_folder_of(outer),
             *path = tl_dss_resolve(folder, words.items[1].value);
        char *real_path = realpath(path, NULL);
        struct stat file;
        bool is_new = real_path && ++*tl_names_at(&c->seen, real_path) == 0 &&
                      stat(path, &file) == 0 && S_ISREG(file.st_mode);
        char *text = is_new ? tl_text_read(path, error) : NULL;
        c->depth++;
        fits = !text || count_objects(c, path, text, error);
        c->depth--;
        TL_FREE(folder, path, real_path, text);
    }
    tl_dss_words_clear(&words);
    return fits;
}

/* It changes the text while it works, and restores it. */
static bool count_objects(object_count *c, const char *path, char *text, tl_error *error) {
    int comment_line = 0;
    bool fits = true;
    for (int number = 1; fits && *text; number++) {
        char *end = strchrnul(text, '\n'), ending = *end;
        const char *word = text + strspn(text, " \t");
        *end = '\0';
        if (tl_dss_is_commented(text, number, &comment_line)) {
            word = "";
        }
        if (++c->line_count > MOST_LINES || end - text > LINE_LIMIT_MIB << 20) {
            fits = tl_fail_at(error, path, number,
                              "this is past the limit of %d lines, or of %d MiB in one", MOST_LINES,
                              LINE_LIMIT_MIB);
        } else if (strncasecmp(word, "clear", 5) == 0) {
            c->count = 0;
        } else if (strncasecmp(word, "redirect", 8) == 0 || strncasecmp(word, "compile", 7) == 0) {
            fits = count_named_file(c, path, word, error);
        } else if (strncasecmp(word, "new", 3) == 0 && ++c->count > TL_DSS_OBJECTS) {
            fits = tl_fail_at(error, path, number, "this is past the limit of %d objects",
                              TL_DSS_OBJECTS);
        }
        *end = ending;
        text = end + (ending != '\0');
    }
    return fits;
}

bool tl_dss_check_count(const char *path, char *text, tl_error *error) {
    object_count c = {0};
    bool fits = count_objects(&c, path, text, error);
    tl_names_clear(&c.seen);
    return fits;
}
