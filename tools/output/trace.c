#include "output/trace.h"

#include "output/out.h"

#include <errno.h>
#include <fcntl.h>
#include <math.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

bool tl_trace_prepare(const char *path, const char *const *inputs, tl_error *error) {
    for (; *inputs; inputs++) {
        if (tl_is_same_file(path, *inputs)) {
            return tl_fail_at(error, path, 0,
                              "the trace would replace an input; name another file");
        }
    }
    int file = open(path, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0666);
    if (file >= 0) {
        close(file);
        unlink(path);
        return true;
    }
    struct stat found;
    if (errno == EEXIST && stat(path, &found) == 0 && S_ISDIR(found.st_mode)) {
        errno = EISDIR;
    }
    return (errno == EEXIST && access(path, W_OK) == 0) ||
           tl_fail_at(error, path, 0, "cannot write the trace: %s", strerror(errno));
}

static void write_round(FILE *out, int number, tl_round round) {
    const double cells[] = {round.mismatch, round.price_mismatch, round.objective, round.test};
    fprintf(out, "%d", number);
    for (size_t i = 0; i < sizeof cells / sizeof *cells; i++) {
        fputc(',', out);
        if (isfinite(cells[i])) {
            fprintf(out, "%.10g", cells[i]);
        }
    }
    fputc('\n', out);
}

bool tl_trace_write(const char *path, const tl_outcome *outcome, bool is_central, tl_error *error) {
    FILE *out = fopen(path, "we");
    if (out) {
        fputs("round,mismatch,price_mismatch,objective,paper_test\n", out);
        for (int i = 0; i < outcome->trace_count; i++) {
            write_round(out, i + 1, outcome->trace[i]);
        }
        if (is_central) {
            write_round(out, 1, (tl_round){0, 0, tl_solution_objective(&outcome->solution), NAN});
        }
        bool has_failed = ferror(out);
        if (fclose(out) == 0 && !has_failed) {
            return true;
        }
    }
    return tl_fail_at(error, path, 0, "cannot write the trace: %s", strerror(errno));
}
