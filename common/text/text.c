#include "text/text.h"

#include <errno.h>
#include <float.h>
#include <iconv.h>
#include <limits.h>
#include <locale.h>
#include <math.h>
#include <stdio.h>
#include <sys/stat.h>
#include <unistd.h>

/* Reads to the end rather than asking for the size, so that pipes work too. */
static bool read_bytes(FILE *file, const char *path, tl_bytes *bytes, tl_error *error) {
    if (!file) {
        tl_fail_at(error, path, 0, "cannot open it: %s", strerror(errno));
        return false;
    }
    const size_t limit = (size_t)TL_FILE_LIMIT_MIB << 20U;
    struct stat status;
    bool is_oversize = fstat(fileno(file), &status) == 0 && (size_t)status.st_size > limit;
    size_t capacity = BUFSIZ;
    bytes->data = TL_NEW(uint8_t, capacity);
    while (!is_oversize) {
        bytes->size += fread(bytes->data + bytes->size, 1, capacity - bytes->size, file);
        if (bytes->size < capacity || bytes->size > limit) {
            break;
        }
        capacity = 2 * capacity < limit ? 2 * capacity : limit + 1;
        bytes->data = tl_resize(bytes->data, capacity, 1);
    }
    int cause = ferror(file) ? errno : 0;
    (void)fclose(file);
    if (cause) {
        return tl_fail_at(error, path, 0, "cannot read it: %s", strerror(cause));
    }
    return (!is_oversize && bytes->size <= limit) ||
           tl_fail_at(error, path, 0, "it is larger than the limit of %d MiB", TL_FILE_LIMIT_MIB);
}

static bool starts_with(tl_bytes bytes, const char *mark, size_t size) {
    return bytes.size >= size && memcmp(bytes.data, mark, size) == 0;
}

/* NULL for an encoding of single bytes. Without a mark, UTF-16 shows in the zeros of its ASCII. */
static const char *wide_encoding(tl_bytes bytes) {
    if (starts_with(bytes, "\xff\xfe\0\0", 4) || starts_with(bytes, "\0\0\xfe\xff", 4)) {
        return "UTF-32";
    }
    if (starts_with(bytes, "\xff\xfe", 2) || starts_with(bytes, "\xfe\xff", 2)) {
        return "UTF-16";
    }
    if (bytes.size >= 2 && !bytes.data[0] != !bytes.data[1]) {
        return bytes.data[0] ? "UTF-16LE" : "UTF-16BE";
    }
    return NULL;
}

/* NULL if the bytes are not valid in `encoding`. */
static char *convert(tl_bytes bytes, const char *encoding, size_t *size) {
    iconv_t converter = iconv_open("UTF-8", encoding);
    if ((intptr_t)converter == -1) {
        return NULL;
    }
    size_t room = 3 * bytes.size;
    char *text = TL_NEW(char, room + 1);
    char *from = (char *)bytes.data;
    char *to = text;
    bool valid = iconv(converter, &from, &bytes.size, &to, &room) != (size_t)-1;
    iconv_close(converter);
    if (!valid) {
        free(text);
        return NULL;
    }
    *size = (size_t)(to - text);
    return text;
}

static bool is_ascii(tl_bytes bytes) {
    unsigned bits = 0;
    for (size_t k = 0; k < bytes.size; k++) {
        bits |= bytes.data[k];
    }
    return bits < 0x80U;
}

static char *decode(tl_bytes bytes, size_t *size) {
    const char *wide = wide_encoding(bytes);
    if (wide) {
        return convert(bytes, wide, size);
    }
    if (starts_with(bytes, "\xef\xbb\xbf", 3)) {
        bytes = (tl_bytes){bytes.data + 3, bytes.size - 3};
    }
    if (is_ascii(bytes)) {
        *size = bytes.size;
        return memcpy(TL_NEW(char, bytes.size + 1), bytes.data, bytes.size);
    }
    /* A wrong guess of the code page can change names and comments, never a number. */
    char *text = convert(bytes, "UTF-8", size);
    text = text ? text : convert(bytes, "WINDOWS-1252", size);
    return text ? text : convert(bytes, "ISO-8859-1", size);
}

/* In a name, such a character could send commands to a terminal or forge a line of a log. */
static bool is_control(char c) {
    return (c > 0 && c < '\t') || (c > '\r' && c < ' ');
}

static void tidy_controls(char *text) {
    const char dos_end_of_file = 0x1a;
    char *to = text;
    for (const char *from = text; *from && (*from != dos_end_of_file || from[1]); from++) {
        if (*from != '\r') {
            *to++ = (char)(is_control(*from) ? '?' : *from);
        } else if (from[1] != '\n' && (from[1] != '\r' || from[2] != '\n')) {
            *to++ = '\n';
        }
    }
    *to = '\0';
}

static char *to_text(const char *path, tl_bytes bytes, tl_error *error) {
    if (starts_with(bytes, "MATLAB 5.0 MAT", 14) || starts_with(bytes, "MATLAB 7.3 MAT", 14)) {
        tl_fail_at(error, path, 0,
                   "it is a binary MAT-file; to read it as a case, end its name in .mat");
        return NULL;
    }
    size_t size = 0;
    char *text = decode(bytes, &size);
    if (!text || strlen(text) != size) {
        free(text);
        tl_fail_at(error, path, 0,
                   "it is not a text file, or is damaged; unpack it, or save it as UTF-8 text");
        return NULL;
    }
    tidy_controls(text);
    return text;
}

char *tl_text_read(const char *path, tl_error *error) {
    return tl_text_take(fopen(path, "rbe"), path, error);
}

char *tl_text_take(FILE *file, const char *path, tl_error *error) {
    tl_bytes bytes = {0};
    char *text = read_bytes(file, path, &bytes, error) ? to_text(path, bytes, error) : NULL;
    free(bytes.data);
    return text;
}

bool tl_text_write(const char *path, const char *text, tl_error *error) {
    char draft[PATH_MAX + TL_NUMBER_SIZE];
    (void)snprintf(draft, sizeof draft, "%s.%d.tmp", path, (int)getpid());
    FILE *file = fopen(draft, "we");
    if (!file) {
        return tl_fail_at(error, path, 0, "cannot write it: %s", strerror(errno));
    }
    bool written = fputs(text, file) >= 0 && fflush(file) == 0 && fsync(fileno(file)) == 0;
    if (fclose(file) != 0 || !written || rename(draft, path) != 0) {
        tl_fail_at(error, path, 0, "cannot write it: %s", strerror(errno));
        unlink(draft);
        return false;
    }
    return true;
}

/* Up to 15 digits and their power of ten are exact doubles, so one division rounds correctly.
 * Nearly every number in a case is this short, and strtod is several times slower. */
static bool read_short_decimal(const char *text, double *number) {
    double digits = 0;
    double scale = 1;
    bool after_point = false;
    int count = 0;
    for (; *text; text++) {
        if (*text == '.' && !after_point) {
            after_point = true;
        } else if (*text >= '0' && *text <= '9' && ++count <= DBL_DIG) {
            digits = 10 * digits + (*text - '0');
            scale *= after_point ? 10 : 1;
        } else {
            return false;
        }
    }
    *number = digits / scale;
    return count > 0;
}

double tl_number_read(const char *text, char **end) {
    double number = 0;
    if (!end && read_short_decimal(text, &number)) {
        return number;
    }
    locale_t plain = newlocale(LC_ALL_MASK, "C", NULL);
    number = strtod_l(text, end, plain);
    freelocale(plain);
    return number;
}

const char *tl_number_write(double number, char text[TL_NUMBER_SIZE]) {
    if (!isfinite(number)) {
        const char *infinity = number > 0 ? "Inf" : "-Inf";
        (void)snprintf(text, TL_NUMBER_SIZE, "%s", isnan(number) ? "NaN" : infinity);
        return text;
    }
    locale_t plain = newlocale(LC_ALL_MASK, "C", NULL);
    locale_t before = uselocale(plain);
    for (int digits = 15; digits <= 17; digits++) {
        (void)snprintf(text, TL_NUMBER_SIZE, "%.*g", digits, number);
        if (strtod(text, NULL) == number) {
            break;
        }
    }
    uselocale(before);
    freelocale(plain);
    return text;
}

bool tl_number_is_whole(double number) {
    return fabs(number) <= INT_MAX && number == floor(number);
}
