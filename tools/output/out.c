#include "output/out.h"

#include "base/folder.h"
#include "formats/format.h"
#include "output/solved.h"
#include "output/tables.h"
#include "report/report.h"
#include "text/draft.h"

#include <errno.h>
#include <limits.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

enum {
    LONGEST_FILE_NAME = 64 /* with a temporary file's ending */
};

static const char REPORT_FILE[] = "report.html";
static const char RESULT_FILE[] = "result.json";

typedef struct {
    char text[PATH_MAX];
} path;

static path join(const char *folder, const char *name) {
    path joined;
    snprintf(joined.text, sizeof joined.text, "%s/%s", folder, name);
    return joined;
}

bool tl_is_same_file(const char *one, const char *other) {
    struct stat a;
    struct stat b;
    return other && stat(one, &a) == 0 && stat(other, &b) == 0 && a.st_dev == b.st_dev &&
           a.st_ino == b.st_ino;
}

static bool check_target(const char *folder, const char *name, const char *const *inputs,
                         tl_error *error) {
    path target = join(folder, name);
    struct stat old;
    if (stat(target.text, &old) != 0) {
        return true;
    }
    if (S_ISDIR(old.st_mode)) {
        return tl_fail(error, "--out: cannot write %s: it is a folder", target.text);
    }
    for (; *inputs; inputs++) {
        if (tl_is_same_file(target.text, *inputs)) {
            return tl_fail(error, "--out: %s would overwrite the input %s; choose another folder",
                           target.text, *inputs);
        }
    }
    return true;
}

bool tl_out_prepare(const char *folder, const char *const *inputs, tl_error *error) {
    if (strlen(folder) + LONGEST_FILE_NAME >= PATH_MAX) {
        return tl_fail(error, "--out: the folder's name is too long");
    }
    if (!tl_make_folders(folder, 0777, error)) {
        return false;
    }
    /* Only creating a file shows that it can be done: root has permission even on a read-only
     * file system. */
    path probe = join(folder, ".tieline-XXXXXX");
    int descriptor = mkstemp(probe.text);
    if (descriptor < 0) {
        return tl_fail(error, "--out: cannot write in %s: %s", folder, strerror(errno));
    }
    close(descriptor);
    unlink(probe.text);
    bool ok = check_target(folder, REPORT_FILE, inputs, error) &&
              check_target(folder, RESULT_FILE, inputs, error);
    for (int i = 0; ok && tl_format_at(i); i++) {
        const char *solved_file = tl_format_at(i)->solved_file;
        ok = !solved_file || check_target(folder, solved_file, inputs, error);
    }
    for (int t = 0; ok && tl_table_file(t); t++) {
        ok = check_target(folder, tl_table_file(t), inputs, error);
    }
    return ok;
}

bool tl_out_write(const char *folder, const tl_result *result, const json_t *document,
                  tl_error *error) {
    return tl_solved_write(result, folder, error) &&
           tl_tables_write(folder, document, tl_result_is_of_feeder(result), error) &&
           tl_out_write_result(folder, document, error);
}

bool tl_out_write_steps(const char *folder, const json_t *document, tl_error *error) {
    return tl_step_tables_write(folder, document, error) &&
           tl_out_write_result(folder, document, error);
}

/* result.json comes last, so that whoever sees a new one finds the files that belong to it. */
bool tl_out_write_result(const char *folder, const json_t *document, tl_error *error) {
    if (!tl_report_write(document, join(folder, REPORT_FILE).text, error)) {
        return false;
    }
    tl_draft draft;
    tl_json_print(document, tl_draft_begin(&draft));
    return tl_draft_save(&draft, folder, RESULT_FILE, error);
}
