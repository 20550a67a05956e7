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

/* Reads to the end rather than asking for the size, so that pipes work too. A NUL follows. */
static bool read_bytes(FILE *file, const char *path, tl_bytes *bytes, tl_error *error) {
    if (!file) {
        tl_fail_at(error, path, 0, "cannot open it: %s", strerror(errno));
        return false;
    }
    const size_t limit = (size_t)TL_FILE_LIMIT_MIB << 20U;
    struct stat status = {0};
    bool is_oversize = fstat(fileno(file), &status) == 0 && (size_t)status.st_size > limit;
    size_t capacity = BUFSIZ + (is_oversize ? 0 : (size_t)status.st_size);
    bytes->data = TL_NEW(uint8_t, capacity);
    while (!is_oversize) {
        bytes->size += fread(bytes->data + bytes->size, 1, capacity - bytes->size, file);
        if (bytes->size < capacity || bytes->size > limit) {
            break;
        }
        capacity = 2 * capacity < limit ? 2 * capacity : limit + 1;
        bytes->data = tl_resize(bytes->data, capacity, 1);
    }
    bytes->data[bytes->size < capacity ? bytes->size : 0] = 0;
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
    uint8_t bits = 0;
    for (size_t k = 0; k < bytes.size; k++) {
        bits |= bytes.data[k];
    }
    return bits < 0x80U;
}

/* The length of the valid UTF-8 character that starts here, or 0. A NUL must end the bytes. */
static size_t character_length(const uint8_t *at) {
    if (*at < 0xc2 || *at > 0xf4) {
        return *at < 0x80;
    }
    size_t length = *at < 0xe0 ? 2 : *at < 0xf0 ? 3 : 4;
    for (size_t k = 1; k < length; k++) {
        if ((at[k] & 0xc0U) != 0x80U) {
            return 0;
        }
    }
    /* Overlong forms, surrogates, and what is past Unicode's end. */
    int least = *at == 0xe0 ? 0xa0 : *at == 0xf0 ? 0x90 : 0x80;
    int most = *at == 0xed ? 0x9f : *at == 0xf4 ? 0x8f : 0xbf;
    return at[1] >= least && at[1] <= most ? length : 0;
}

/* What is not UTF-8 is taken as Windows-1252, byte by byte, since a file that two programs have
 * written to holds both. A wrong guess can change names and comments, never a number. */
static char *convert_mixed(tl_bytes bytes, size_t *size) {
    char *spellings[0x80] = {0};
    size_t lengths[0x80];
    char *text = TL_NEW(char, 3 * bytes.size + 1), *to = text;
    for (const uint8_t *at = bytes.data; at < bytes.data + bytes.size;) {
        size_t length = character_length(at);
        const char *from = (const char *)at;
        at += length ? length : 1;
        if (length == 0) {
            uint8_t byte = at[-1], k = byte & 0x7fU;
            if (!spellings[k]) {
                spellings[k] = convert((tl_bytes){&byte, 1}, "WINDOWS-1252", &lengths[k]);
            }
            if (!spellings[k]) {
                spellings[k] = tl_strdup("?");
                lengths[k] = 1;
            }
            from = spellings[k];
            length = lengths[k];
        }
        for (; length > 0; length--) {
            *to++ = *from++;
        }
    }
    tl_free_all((void **)spellings, sizeof spellings / sizeof *spellings);
    *size = (size_t)(to - text);
    return text;
}

/* Gives the bytes themselves if they need no change. */
static char *decode(tl_bytes bytes, size_t *size) {
    const char *wide = wide_encoding(bytes);
    if (wide) {
        return convert(bytes, wide, size);
    }
    *size = bytes.size;
    return is_ascii(bytes) ? (char *)bytes.data : convert_mixed(bytes, size);
}

/* In a name, such a character could send commands to a terminal or forge a line of a log. */
static bool is_control(char c) {
    return (c > 0 && c < '\t') || (c > '\r' && c < ' ') || c == '\x7f';
}

/* The bytes of an invisible mark that starts here: a soft hyphen, a space of no width, a mark of
 * direction, or a byte-order mark, which joining files leaves in the middle. */
static int mark_length(const char *at) {
    if (at[0] == '\xc2') {
        return at[1] == '\xad' ? 2 : 0;
    }
    bool is_format = at[0] == '\xe2' && at[1] == '\x80' && at[2] && strchr("\x8b\x8e\x8f", at[2]);
    return is_format || (at[0] == '\xef' && at[1] == '\xbb' && at[2] == '\xbf') ? 3 : 0;
}

static bool is_tidy(const char *text, size_t size) {
    uint8_t is_odd = 0;
    for (size_t k = 0; k < size; k++) {
        is_odd |= ((signed char)text[k] < ' ') & (text[k] != '\n') & (text[k] != '\t');
        is_odd |= text[k] == '\x7f';
    }
    return !is_odd;
}

static void tidy(char *text) {
    const char dos_end_of_file = 0x1a;
    char *to = text;
    for (const char *from = text; *from && (*from != dos_end_of_file || from[1]); from++) {
        if ((*from >= ' ' && *from <= '~') || *from == '\n') {
            *to++ = *from;
        } else if (*from == '\xc2' && (unsigned char)from[1] < 0xa0) { /* a control past ASCII */
            *to++ = '?';
            from++;
        } else if (mark_length(from) > 0) {
            from += mark_length(from) - 1;
        } else if (*from != '\r') {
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
        free(text == (char *)bytes.data ? NULL : text);
        tl_fail_at(error, path, 0,
                   "it is not a text file, or is damaged; unpack it, or save it as UTF-8 text");
        return NULL;
    }
    if (!is_tidy(text, size)) {
        tidy(text);
    }
    return text;
}

char *tl_text_read(const char *path, tl_error *error) {
    return tl_text_take(fopen(path, "rbe"), path, error);
}

char *tl_text_take(FILE *file, const char *path, tl_error *error) {
    tl_bytes bytes = {0};
    char *text = read_bytes(file, path, &bytes, error) ? to_text(path, bytes, error) : NULL;
    free(text == (char *)bytes.data ? NULL : bytes.data);
    return text;
}

char *tl_text_lower(char *text) {
    for (char *c = text; *c; c++) {
        *c = tl_letter_lower(*c);
    }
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
    if (tl_number_is_whole(number) && (number != 0 || !signbit(number))) {
        (void)snprintf(text, TL_NUMBER_SIZE, "%d", (int)number);
        return text;
    }
    locale_t plain = newlocale(LC_ALL_MASK, "C", NULL);
    locale_t before = uselocale(plain);
    /* The shortest form that reads back exactly. 17 digits always do. */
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
