#include "model/options.h"

#include <ctype.h>
#include <string.h>

static const char *next_word(const char *at) {
    at += strcspn(at, " ");
    return at + strspn(at, " ");
}

const char *tl_options_parameter(const tl_options *options, const char *name) {
    size_t length = strlen(name);
    for (const char *at = options->parameters; *at; at = next_word(at)) {
        if (strncmp(at, name, length) == 0 && at[length] == '=') {
            return at + length + 1;
        }
    }
    return NULL;
}

static bool set_word(tl_options *options, const char *word, tl_error *error) {
    size_t length = strcspn(word, " "), name_length = strcspn(word, "= ");
    bool is_sound = name_length > 0 && name_length < TL_NAME_SIZE && name_length + 1 < length;
    for (size_t i = 0; i < length; i++) {
        is_sound = is_sound && isgraph((unsigned char)word[i]);
    }
    if (!is_sound) {
        return tl_fail(error, "a parameter is NAME=VALUE with no spaces, not '%.*s'", (int)length,
                       word);
    }
    char kept[TL_PARAMETERS_SIZE];
    size_t used = 0;
    for (const char *at = options->parameters; *at; at = next_word(at)) {
        if (strncmp(at, word, name_length + 1) != 0) {
            size_t size = strcspn(at, " ");
            memcpy(kept + used, at, size);
            used += size;
            kept[used++] = ' ';
        }
    }
    if (used + length >= TL_PARAMETERS_SIZE) {
        return tl_fail(error, "with '%.*s' the parameters are longer than %d characters",
                       (int)name_length, word, TL_PARAMETERS_SIZE - 1);
    }
    memcpy(options->parameters, kept, used);
    memcpy(options->parameters + used, word, length);
    options->parameters[used + length] = '\0';
    return true;
}

bool tl_options_set_parameters(tl_options *options, const char *words, tl_error *error) {
    for (const char *at = words + strspn(words, " "); *at; at = next_word(at)) {
        if (!set_word(options, at, error)) {
            return false;
        }
    }
    return true;
}
