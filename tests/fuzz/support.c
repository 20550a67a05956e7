#include "support.h"

#include <errno.h>
#include <stdio.h>

static struct {
    const char *name;
    tl_bytes bytes;
} offered = {""};

void offer_file(const char *name, const uint8_t *data, size_t size) {
    offered.name = name;
    offered.bytes = (tl_bytes){(uint8_t *)data, size};
}

// NOLINTBEGIN(bugprone-reserved-identifier,cert-dcl37-c,cert-dcl51-cpp): the linker's names
FILE *__real_fopen64(const char *path, const char *mode);
FILE *__wrap_fopen64(const char *path, const char *mode);
int __wrap_fsync(int file);

/* An input may name further files. It gets none from outside the working folder.
 * With the large files that Meson asks for, this is the name that fopen has for the linker. */
FILE *__wrap_fopen64(const char *path, const char *mode) {
    if (path[0] == '/' || strstr(path, "..")) {
        errno = EACCES;
        return NULL;
    }
    return *path && strcmp(path, offered.name) == 0
               ? fmemopen(offered.bytes.data, offered.bytes.size, mode)
               : __real_fopen64(path, mode);
}

/* Waiting for the disk would take most of the time. */
int __wrap_fsync(int file) {
    (void)file;
    return 0;
}
// NOLINTEND(bugprone-reserved-identifier,cert-dcl37-c,cert-dcl51-cpp)

__attribute__((constructor)) static void check_confinement(void) {
    require(!fopen("/dev/null", "re"), &(tl_error){"fopen is not confined to the working folder"});
}

void save_file(const char *name, const uint8_t *data, size_t size) {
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
    require(example.format || tl_matpower_read("mesh12.m", &example, &error), &error);
    return &example;
}
