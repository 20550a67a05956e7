#include "support.h"

#include <errno.h>
#include <stdio.h>

// NOLINTBEGIN(bugprone-reserved-identifier,cert-dcl37-c,cert-dcl51-cpp): the linker's names
FILE *__real_fopen(const char *path, const char *mode);
FILE *__wrap_fopen(const char *path, const char *mode);

/* An input may name further files. It gets none from outside the working folder. */
FILE *__wrap_fopen(const char *path, const char *mode) {
    if (path[0] == '/' || strstr(path, "..")) {
        errno = EACCES;
        return NULL;
    }
    return __real_fopen(path, mode);
}
// NOLINTEND(bugprone-reserved-identifier,cert-dcl37-c,cert-dcl51-cpp)

void save_file(const char *name, const uint8_t *data, size_t size) {
    /* A new file each time, since some file systems flush one that is truncated and rewritten. */
    (void)remove(name);
    FILE *file = fopen(name, "wbe");
    require(file && fwrite(data, 1, size, file) == size && fclose(file) == 0,
            &(tl_error){"cannot save the input"});
}

void save_seed(tl_bytes bytes) {
    static int count;
    char name[32];
    (void)snprintf(name, sizeof name, "corpus/seed-%d", count++);
    save_file(name, bytes.data, bytes.size);
}

void require(bool holds, const tl_error *error) {
    if (!holds) {
        (void)fprintf(stderr, "%s\n", error->text);
        abort();
    }
}

const tl_case *example_case(void) {
    static tl_case example;
    tl_error error;
    require(example.fields || tl_case_read("mesh12.m", &example, &error), &error);
    return &example;
}
