/* libmatio runs in a child process, which alone loads it. It brings HDF5 and some forty other
 * libraries that would slow every start, and it trusts the sizes that a damaged file states. */
#include "formats/matpower/mat_file.h"

#include "text/text.h"

#include <ctype.h>
#include <dlfcn.h>
#include <endian.h>
#include <errno.h>
#include <fcntl.h>
#include <matio.h>
#include <stdio.h>
#include <strings.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>
#include <zlib.h>

/* The first four limits keep a damaged file from exhausting the machine. */
enum {
    MEMORY_LIMIT_MIB = 512,
    ENTRY_LIMIT = 10000000,
    TIME_LIMIT_S = 30,
    DEPTH_LIMIT = 4,
    HEADER_SIZE = 128,
    NAME_SIZE = 128,
    EXIT_REFUSED = 3, /* the child's output is then the cause */
};

static struct {
    typeof(Mat_Open) *open;
    typeof(Mat_VarReadNext) *read_next;
    typeof(Mat_LogInitFunc) *set_log;
    typeof(Mat_VarGetNumberOfFields) *field_count;
    typeof(Mat_VarGetStructFieldByIndex) *field;
    typeof(uncompress) *inflate; /* zlib comes with it */
} matio;

static bool has_complained;

// NOLINTNEXTLINE(readability-non-const-parameter): libmatio's signature
static void note_complaint(int level, char *message) {
    (void)message;
    has_complained |= level == MATIO_LOG_LEVEL_ERROR || level == MATIO_LOG_LEVEL_CRITICAL;
}

static bool load_matio(void) {
    void *library = dlopen(TL_MATIO_LIBRARY, RTLD_LAZY);
    if (!library) {
        return false;
    }
    matio.open = dlsym(library, "Mat_Open");
    matio.read_next = dlsym(library, "Mat_VarReadNext");
    matio.set_log = dlsym(library, "Mat_LogInitFunc");
    matio.field_count = dlsym(library, "Mat_VarGetNumberOfFields");
    matio.field = dlsym(library, "Mat_VarGetStructFieldByIndex");
    matio.inflate = dlsym(library, "uncompress");
    return matio.set_log("tieline", note_complaint) == 0;
}

static size_t size_of(const matvar_t *value) {
    return value && value->rank == 2 && value->data ? value->dims[0] * value->dims[1] : 0;
}

static double entry(enum matio_types type, const void *data, size_t at) {
    switch (type) {
    case MAT_T_DOUBLE:
        return ((const double *)data)[at];
    case MAT_T_SINGLE:
        return ((const float *)data)[at];
    case MAT_T_INT64:
    case MAT_T_UINT64:
        return (double)((const int64_t *)data)[at];
    case MAT_T_INT32:
        return ((const int32_t *)data)[at];
    case MAT_T_UINT32:
        return ((const uint32_t *)data)[at];
    case MAT_T_INT16:
        return ((const int16_t *)data)[at];
    case MAT_T_UINT16:
    case MAT_T_UTF16:
        return ((const uint16_t *)data)[at];
    case MAT_T_INT8:
        return ((const int8_t *)data)[at];
    default:
        return ((const uint8_t *)data)[at];
    }
}

/* Older pandapower keeps its real tables in complex arrays. */
static void print_numbers(FILE *out, const matvar_t *value) {
    const void *data = value->isComplex ? ((mat_complex_split_t *)value->data)->Re : value->data;
    char digits[TL_NUMBER_SIZE];
    (void)fputc('[', out);
    for (size_t r = 0; r < value->dims[0]; r++) {
        for (size_t c = 0; c < value->dims[1]; c++) {
            double number = entry(value->data_type, data, c * value->dims[0] + r);
            (void)fprintf(out, " %s", tl_number_write(number, digits));
        }
        (void)fputc('\n', out);
    }
    (void)fputc(']', out);
}

static void print_character(FILE *out, unsigned code, bool is_byte) {
    if (code < 0x80 || is_byte) {
        (void)fprintf(out, code == '\'' ? "'%c" : "%c", code < ' ' ? ' ' : (int)code);
    } else if (code < 0x800) {
        (void)fprintf(out, "%c%c", 0xc0U | code >> 6U, 0x80U | (code & 0x3fU));
    } else if (code < 0xd800 || code > 0xdfff) {
        (void)fprintf(out, "%c%c%c", 0xe0U | code >> 12U, 0x80U | (code >> 6U & 0x3fU),
                      0x80U | (code & 0x3fU));
    }
}

/* Anything but one row of text is printed as empty text. */
static void print_text(FILE *out, const matvar_t *value) {
    bool is_row = size_of(value) > 0 && value->class_type == MAT_C_CHAR && value->dims[0] == 1 &&
                  value->data_size > 0;
    (void)fputc('\'', out);
    for (size_t at = 0; is_row && at < value->nbytes / (size_t)value->data_size; at++) {
        print_character(out, (uint16_t)entry(value->data_type, value->data, at),
                        value->data_type == MAT_T_UTF8);
    }
    (void)fputc('\'', out);
}

static void print_value(FILE *out, const matvar_t *value) {
    if (value->class_type == MAT_C_CHAR) {
        print_text(out, value);
    } else if (value->class_type == MAT_C_CELL) {
        (void)fputc('{', out);
        for (size_t at = 0; at < size_of(value); at++) {
            print_text(out, ((matvar_t **)value->data)[at]);
            (void)fputc('\n', out);
        }
        (void)fputc('}', out);
    } else if (value->class_type >= MAT_C_DOUBLE && value->class_type <= MAT_C_UINT64) {
        print_numbers(out, value);
    } else {
        /* Such as a sparse matrix: that it is there is enough to warn that it is left out. */
        (void)fputs("NaN", out);
    }
}

/* The working data of pandapower and MATPOWER are no part of the case. */
static bool is_kept(const char *name) {
    static const char *const skipped[] = {"internal", "order", "om", "raw"};
    for (size_t k = 0; k < sizeof skipped / sizeof *skipped; k++) {
        if (strcmp(name, skipped[k]) == 0) {
            return false;
        }
    }
    const char *end = name;
    while (isalnum((unsigned char)*end) || *end == '_') {
        end++;
    }
    return isalpha((unsigned char)*name) && !*end;
}

static void print_fields(FILE *out, const char *owner, matvar_t *value, int depth);

static void print_variable(FILE *out, const char *owner, matvar_t *value, int depth) {
    char name[NAME_SIZE];
    if (size_of(value) == 0 || !value->name || !is_kept(value->name) ||
        snprintf(name, sizeof name, "%s.%s", owner, value->name) >= NAME_SIZE) {
        return;
    }
    if (value->class_type != MAT_C_STRUCT) {
        (void)fprintf(out, "%s = ", name);
        print_value(out, value);
        (void)fputs(";\n", out);
    } else if (depth < DEPTH_LIMIT) {
        print_fields(out, name, value, depth + 1);
    }
}

static void print_fields(FILE *out, const char *owner, matvar_t *value, int depth) {
    for (unsigned k = 0; k < matio.field_count(value); k++) {
        print_variable(out, owner, matio.field(value, k, 0), depth);
    }
}

/* Of all that the value holds. */
static double count_entries(matvar_t *value, int depth) {
    if (size_of(value) == 0 || depth > DEPTH_LIMIT || (value->name && !is_kept(value->name))) {
        return 0;
    }
    double count = value->class_type == MAT_C_SPARSE ? 1 : (double)size_of(value);
    for (unsigned k = 0; value->class_type == MAT_C_STRUCT && k < matio.field_count(value); k++) {
        count += count_entries(matio.field(value, k, 0), depth + 1);
    }
    return count;
}

static bool is_case(matvar_t *value) {
    for (unsigned k = 0; size_of(value) > 0 && k < matio.field_count(value); k++) {
        const matvar_t *field = matio.field(value, k, 0);
        if (field && field->name && strcmp(field->name, "bus") == 0) {
            return true;
        }
    }
    return false;
}

static long number_of(uint32_t word, bool is_little_endian) {
    return is_little_endian ? le32toh(word) : be32toh(word);
}

/* A compressed variable starts with its own tag, which has its size. */
static long unpacked_size(FILE *file, bool is_little_endian) {
    uint8_t start[BUFSIZ];
    uint32_t tag[2] = {0};
    uLongf room = sizeof tag;
    ssize_t size = pread(fileno(file), start, sizeof start, ftell(file));
    if (size > 0 && matio.inflate) {
        matio.inflate((uint8_t *)tag, &room, start, (uLong)size);
    }
    return number_of(tag[1], is_little_endian);
}

/* libmatio reads zeros past the end of a file of level 5, and is slow to unpack a vast one, so its
 * variables' sizes are added up first. Returns the cause of a refusal, or NULL. */
static const char *check_sizes(const char *path) {
    FILE *file = fopen(path, "rbe");
    char header[HEADER_SIZE] = "";
    if (!file) {
        return NULL;
    }
    const long limit = (long)TL_FILE_LIMIT_MIB << 20;
    struct stat status;
    bool is_oversize = fstat(fileno(file), &status) == 0 && status.st_size > limit;
    bool has_header = fread(header, sizeof header, 1, file) == 1;
    bool is_little_endian = memcmp(header + HEADER_SIZE - 4, "\0\1IM", 4) == 0;
    bool is_cut = false;
    if (has_header && (is_little_endian || memcmp(header + HEADER_SIZE - 4, "\1\0MI", 4) == 0)) {
        long total = 0;
        for (uint32_t tag[2]; !is_cut && !is_oversize && fread(tag, sizeof tag, 1, file) == 1;) {
            long size = number_of(tag[1], is_little_endian);
            bool is_packed = number_of(tag[0], is_little_endian) == MAT_T_COMPRESSED;
            total += is_packed ? unpacked_size(file, is_little_endian) : size;
            is_cut = fseek(file, size - 1, SEEK_CUR) != 0 || fgetc(file) == EOF;
            is_oversize = total > limit;
        }
    }
    (void)fclose(file);
    if (is_cut) {
        return "it is damaged: its end is missing";
    }
    return is_oversize ? "unpacked, it is larger than the limit of 128 MiB" : NULL;
}

/* The case is the struct `mpc`, or else the only struct with a `bus`, or else the variables
 * themselves. Returns the cause of a refusal, or NULL. It frees nothing, as the child then ends. */
static const char *print_case(const char *path, FILE *out) {
    if (!load_matio()) {
        return "reading a MAT-file needs " TL_MATIO_LIBRARY "; install libmatio";
    }
    const char *cause = check_sizes(path);
    if (cause) {
        return cause;
    }
    mat_t *file = matio.open(path, MAT_ACC_RDONLY);
    void **variables = NULL;
    matvar_t *chosen = NULL;
    int count = 0;
    int cases = 0;
    for (matvar_t *next = NULL; file && (next = matio.read_next(file));) {
        /* NOLINTNEXTLINE(bugprone-sizeof-expression): the items are pointers */
        *TL_APPEND(variables, count) = next;
        if (is_case(next)) {
            chosen = next;
            cases++;
        }
        if (chosen == next && next->name && strcmp(next->name, "mpc") == 0) {
            cases = (int)size_of(next);
            break;
        }
    }
    double entries = count_entries(chosen, 0);
    for (int k = 0; !chosen && k < count; k++) {
        entries += count_entries(variables[k], 0);
    }
    for (int k = 0; !chosen && !has_complained && entries <= ENTRY_LIMIT && k < count; k++) {
        print_variable(out, "mpc", variables[k], 0);
    }
    free(variables);
    if (count == 0 || has_complained) {
        return "it is not a MAT-file, is damaged, or unpacks to more than 512 MiB";
    }
    if (entries > ENTRY_LIMIT) {
        return "its tables are past the limit of 10 million entries";
    }
    if (cases > 1) {
        return "it holds several cases; save one alone, or name it mpc";
    }
    if (chosen) {
        print_fields(out, "mpc", chosen, 0);
    }
    return NULL;
}

__attribute__((noreturn)) static void run_child(const char *path, int output) {
#ifndef __SANITIZE_ADDRESS__
    const rlim_t bytes = (rlim_t)MEMORY_LIMIT_MIB << 20U;
    setrlimit(RLIMIT_DATA, &(struct rlimit){bytes, bytes});
#endif
    setrlimit(RLIMIT_CPU, &(struct rlimit){TIME_LIMIT_S, TIME_LIMIT_S});
    setrlimit(RLIMIT_CORE, &(struct rlimit){0, 0});
    FILE *out = fdopen(output, "w");
    const char *cause = out ? print_case(path, out) : NULL;
    bool is_sent = out && fputs(cause ? cause : "\n", out) >= 0 && fclose(out) == 0;
    if (!is_sent) {
        _exit(EXIT_FAILURE);
    }
    _exit(cause ? EXIT_REFUSED : EXIT_SUCCESS);
}

bool tl_is_mat_file(const char *path) {
    const char *ending = strrchr(path, '.');
    return ending && strcasecmp(ending, ".mat") == 0;
}

char *tl_mat_file_read(const char *path, tl_error *error) {
    int ends[2];
    if (access(path, R_OK) != 0 || pipe2(ends, O_CLOEXEC) != 0) {
        tl_fail_at(error, path, 0, "cannot open it: %s", strerror(errno));
        return NULL;
    }
    pid_t child = fork();
    if (child == 0) {
        close(ends[0]);
        run_child(path, ends[1]);
    }
    close(ends[1]);
    char *text = tl_text_take(fdopen(ends[0], "r"), path, error);
    int status = 0;
    bool has_exited = child > 0 && waitpid(child, &status, 0) == child && WIFEXITED(status);
    if (!text || (has_exited && WEXITSTATUS(status) == EXIT_SUCCESS)) {
        return text;
    }
    tl_fail_at(error, path, 0, "%s",
               has_exited && WEXITSTATUS(status) == EXIT_REFUSED
                   ? text
                   : "libmatio could not read it: it is damaged, or far too large");
    free(text);
    return NULL;
}
