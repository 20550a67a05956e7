#include "text/yaml_file.h"

#include <limits.h>
#include <math.h>
#include <stdarg.h>
#include <strings.h>
#include <sys/stat.h>
#include <yaml.h>

#include "text/text.h"

/* These bound the time and memory that a damaged or hostile file can take. */
enum {
    MAX_DEPTH = 32,
    MAX_VALUES = 2000000,
    VALUE_LIMIT_MIB = 1,
    MAX_MARKS = 1000, /* anchors and aliases, which libyaml looks up one by one */
};

struct tl_yaml_file {
    char *path;
    yaml_document_t document;
    bool loaded, failed, is_public;
    tl_error *error;
};

static yaml_node_t *node_of(tl_yaml node) {
    return node.id ? yaml_document_get_node(&node.file->document, node.id) : NULL;
}

/* The caller frees the text. */
static char *read_text(tl_yaml_file *file, bool from_input) {
    if (!from_input) {
        struct stat status;
        file->is_public = stat(file->path, &status) == 0 && (status.st_mode & S_IROTH) != 0;
        return tl_text_read(file->path, file->error);
    }
    char *text = NULL;
    size_t room = 0;
    if (getdelim(&text, &room, 0, stdin) < 0) {
        free(text);
        tl_fail_at(file->error, file->path, 0, "is empty");
        return NULL;
    }
    return text;
}

/* Two causes that cannot be seen in an editor. */
static const char *hint(const char *text, int line) {
    if (strstr(text, ":\xc2\xa0")) {
        return "; the file has a no-break space after a colon, where a plain space must be";
    }
    for (; line > 1 && strchr(text, '\n'); line--) {
        text = strchr(text, '\n') + 1;
    }
    return text[strspn(text, " ")] == '\t' ? "; indent with spaces, not tabs" : "";
}

static bool fail_to_parse(tl_yaml_file *file, const yaml_parser_t *parser, tl_bytes text) {
    int line = (int)parser->problem_mark.line + 1;
    if (parser->error == YAML_READER_ERROR) {
        for (size_t at = 0; at < parser->problem_offset && at < text.size; at++) {
            line += text.data[at] == '\n';
        }
    }
    return tl_fail_at(file->error, file->path, line, "not valid YAML: %s %s%s", parser->problem,
                      parser->context ? parser->context : "here",
                      hint((const char *)text.data, line));
}

static bool fail_too_many(tl_yaml_file *file, int line) {
    return tl_fail_at(file->error, file->path, line,
                      "past the limit of %d keys and values, or of %d anchors and aliases",
                      MAX_VALUES, MAX_MARKS);
}

/* Nearly every line, comma and key brings a value, and counting them is far quicker than parsing.
 */
static bool check_size(tl_yaml_file *file, tl_bytes text) {
    int count = 0, line = 1;
    size_t last = 0;
    for (size_t at = 0; at < text.size; at++) {
        uint8_t c = text.data[at];
        if (c == '\n' || c == ',' || (c == ':' && text.data[at + 1] == ' ')) {
            line += c == '\n';
            last = at;
            if (++count >= MAX_VALUES) {
                return fail_too_many(file, line);
            }
        } else if (at - last > (size_t)VALUE_LIMIT_MIB << 20U) {
            return tl_fail_at(
                file->error, file->path, line,
                "a value is longer than the limit of %d MiB, or nested more than %d deep",
                VALUE_LIMIT_MIB, MAX_DEPTH);
        }
    }
    return true;
}

static bool is_marked(const yaml_event_t *event) {
    return event->type == YAML_ALIAS_EVENT ||
           (event->type == YAML_SCALAR_EVENT && event->data.scalar.anchor) ||
           (event->type == YAML_SEQUENCE_START_EVENT && event->data.sequence_start.anchor) ||
           (event->type == YAML_MAPPING_START_EVENT && event->data.mapping_start.anchor);
}

/* The loader would ignore a second document, and takes quadratic time on deep nesting. */
static bool check_shape(tl_yaml_file *file, tl_bytes text) {
    yaml_parser_t parser;
    yaml_parser_initialize(&parser);
    yaml_parser_set_input_string(&parser, text.data, text.size);
    int depth = 0;
    int documents = 0;
    int values = 0;
    int marks = 0;
    bool ok = true;
    for (yaml_event_type_t type = YAML_NO_EVENT; ok && type != YAML_STREAM_END_EVENT;) {
        yaml_event_t event;
        if (!yaml_parser_parse(&parser, &event)) {
            ok = fail_to_parse(file, &parser, text);
            break;
        }
        type = event.type;
        int line = (int)event.start_mark.line + 1;
        marks += is_marked(&event);
        yaml_event_delete(&event);
        depth += type == YAML_SEQUENCE_START_EVENT || type == YAML_MAPPING_START_EVENT;
        depth -= type == YAML_SEQUENCE_END_EVENT || type == YAML_MAPPING_END_EVENT;
        documents += type == YAML_DOCUMENT_START_EVENT;
        if (depth > MAX_DEPTH) {
            ok = tl_fail_at(file->error, file->path, line, "nested more than %d deep", MAX_DEPTH);
        } else if (++values > MAX_VALUES || marks > MAX_MARKS) {
            ok = fail_too_many(file, line);
        } else if (documents > 1) {
            ok = tl_fail_at(file->error, file->path, line, "a second document starts here");
        }
    }
    yaml_parser_delete(&parser);
    return ok;
}

static bool parse(tl_yaml_file *file, tl_bytes text) {
    yaml_parser_t parser;
    yaml_parser_initialize(&parser);
    yaml_parser_set_input_string(&parser, text.data, text.size);
    file->loaded = yaml_parser_load(&parser, &file->document) || fail_to_parse(file, &parser, text);
    yaml_parser_delete(&parser);
    return file->loaded;
}

/* Whether the limits hold with each alias counted as all that it stands for. */
static bool fits_unfolded(yaml_document_t *document, int id, int depth, int *values) {
    const yaml_node_t *node = yaml_document_get_node(document, id);
    bool fits = ++*values <= MAX_VALUES && depth <= MAX_DEPTH;
    if (node->type == YAML_SEQUENCE_NODE) {
        for (const yaml_node_item_t *item = node->data.sequence.items.start;
             fits && item < node->data.sequence.items.top; item++) {
            fits = fits_unfolded(document, *item, depth + 1, values);
        }
    } else if (node->type == YAML_MAPPING_NODE) {
        for (const yaml_node_pair_t *pair = node->data.mapping.pairs.start;
             fits && pair < node->data.mapping.pairs.top; pair++) {
            fits =
                ++*values <= MAX_VALUES && fits_unfolded(document, pair->value, depth + 1, values);
        }
    }
    return fits;
}

static bool load(tl_yaml_file *file, bool from_input) {
    char *read = read_text(file, from_input);
    tl_bytes text = {(uint8_t *)read, read ? strlen(read) : 0};
    bool ok = read && check_size(file, text) && check_shape(file, text) && parse(file, text);
    free(text.data);
    const yaml_node_t *top = ok ? yaml_document_get_root_node(&file->document) : NULL;
    if (ok && (!top || top->type != YAML_MAPPING_NODE)) {
        return tl_fail_at(file->error, file->path, 1,
                          "expected lines of the form `key: value`, starting with `version: 1`");
    }
    int values = 0;
    return ok &&
           (fits_unfolded(&file->document, 1, 0, &values) ||
            tl_fail_at(file->error, file->path, 0,
                       "its aliases unfold past the limit of %d keys and values, or of %d deep",
                       MAX_VALUES, MAX_DEPTH));
}

tl_yaml tl_yaml_open(const char *path, int newest_version, tl_error *error) {
    bool from_input = strcmp(path, "-") == 0;
    tl_yaml_file *file = TL_NEW(tl_yaml_file, 1);
    file->path = tl_strdup(from_input ? "standard input" : path);
    file->error = error;
    file->failed = !load(file, from_input);
    tl_yaml root = {file, file->failed ? 0 : 1, "the file"};
    tl_yaml version = tl_yaml_get(root, "version");
    if (!version.id) {
        tl_yaml_fail(root, "`version` is missing; add `version: %d`", newest_version);
    } else if (tl_yaml_integer(version, 1, 1, INT_MAX) > newest_version) {
        tl_yaml_fail(version, "version %s needs a newer Tieline; this one reads up to version %d",
                     tl_yaml_text(version, ""), newest_version);
    }
    return root;
}

bool tl_yaml_close(tl_yaml root) {
    bool ok = !root.file->failed;
    if (root.file->loaded) {
        yaml_document_delete(&root.file->document);
    }
    free(root.file->path);
    free(root.file);
    return ok;
}

bool tl_yaml_ok(tl_yaml node) {
    return !node.file->failed;
}

bool tl_yaml_is_public(tl_yaml node) {
    return node.file->is_public;
}

int tl_yaml_line(tl_yaml node) {
    return node.id ? (int)node_of(node)->start_mark.line + 1 : 0;
}

void tl_yaml_fail(tl_yaml node, const char *format, ...) {
    if (node.file->failed) {
        return;
    }
    char text[TL_TEXT_SIZE];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    node.file->failed = true;
    tl_fail_at(node.file->error, node.file->path, tl_yaml_line(node), "%s", text);
}

/* NULL if the node is absent, or is of another type, which is a fault. */
static const yaml_node_t *typed(tl_yaml node, yaml_node_type_t type, const char *wanted) {
    const yaml_node_t *found = node_of(node);
    if (found && found->type != type) {
        tl_yaml_fail(node, "`%s` must be %s", node.key, wanted);
        return NULL;
    }
    return found;
}

static int word_index(const char *words, const char *word) {
    int index = 0;
    for (const char *at = words; *at; index++) {
        size_t length = strcspn(at, " ");
        if (length == strlen(word) && strncasecmp(at, word, length) == 0) {
            return index;
        }
        at += length + (at[length] == ' ');
    }
    return -1;
}

static const char *key_of(tl_yaml mapping, const yaml_node_pair_t *pair) {
    return tl_yaml_text((tl_yaml){mapping.file, pair->key, "a key"}, "");
}

tl_yaml tl_yaml_get(tl_yaml mapping, const char *key) {
    const yaml_node_t *found = typed(mapping, YAML_MAPPING_NODE, "a set of `key: value` pairs");
    if (found) {
        for (const yaml_node_pair_t *pair = found->data.mapping.pairs.start;
             pair < found->data.mapping.pairs.top; pair++) {
            if (strcasecmp(key_of(mapping, pair), key) == 0) {
                return (tl_yaml){mapping.file, pair->value, key_of(mapping, pair)};
            }
        }
    }
    return (tl_yaml){mapping.file, 0, ""};
}

void tl_yaml_expect(tl_yaml node, const char *required, const char *optional) {
    const yaml_node_t *found = typed(node, YAML_MAPPING_NODE, "a set of `key: value` pairs");
    if (!found) {
        return;
    }
    for (const yaml_node_pair_t *pair = found->data.mapping.pairs.start;
         pair < found->data.mapping.pairs.top && tl_yaml_ok(node); pair++) {
        tl_yaml place = {node.file, pair->key, ""};
        const char *key = key_of(node, pair);
        if (word_index(required, key) < 0 && word_index(optional, key) < 0) {
            tl_yaml_fail(place, "unknown key `%s`; the keys here are: %s%s%s", key, required,
                         *required && *optional ? " " : "", optional);
        } else if (tl_yaml_get(node, key).id != pair->value) {
            tl_yaml_fail(place, "`%s` is given twice", key);
        }
    }
    for (const char *at = required; *at;) {
        char key[64];
        int length = (int)strcspn(at, " ");
        snprintf(key, sizeof key, "%.*s", length, at);
        if (!tl_yaml_get(node, key).id) {
            tl_yaml_fail(node, "`%s` is missing", key);
        }
        at += length + (at[length] == ' ');
    }
}

bool tl_yaml_is_list(tl_yaml node) {
    return node.id && node_of(node)->type == YAML_SEQUENCE_NODE;
}

int tl_yaml_count(tl_yaml list) {
    const yaml_node_t *found = node_of(list);
    if (found && found->type == YAML_SCALAR_NODE && found->data.scalar.length == 0) {
        return 0; /* what is left when the last item is deleted */
    }
    found = typed(list, YAML_SEQUENCE_NODE, "a list");
    return found ? (int)(found->data.sequence.items.top - found->data.sequence.items.start) : 0;
}

tl_yaml tl_yaml_item(tl_yaml list, int index) {
    int id = index < tl_yaml_count(list) ? node_of(list)->data.sequence.items.start[index] : 0;
    return (tl_yaml){list.file, id, list.key};
}

const char *tl_yaml_text(tl_yaml node, const char *fallback) {
    const yaml_node_t *found = typed(node, YAML_SCALAR_NODE, "a single value");
    if (!found) {
        return fallback;
    }
    const char *text = (const char *)found->data.scalar.value;
    if (!*text || strlen(text) != found->data.scalar.length) {
        tl_yaml_fail(node, "`%s` %s", node.key, *text ? "holds a NUL character" : "has no value");
        return fallback;
    }
    return text;
}

double tl_yaml_number(tl_yaml node, double fallback, double least, double most) {
    const char *text = tl_yaml_text(node, NULL);
    if (!text) {
        return fallback;
    }
    char *end = NULL;
    double value = tl_number_read(text, &end);
    if (word_index(".inf +.inf -.inf", text) >= 0) {
        value = *text == '-' ? -INFINITY : INFINITY;
    } else if (*end || isnan(value)) {
        tl_yaml_fail(node, "`%s` must be a number, not `%s`", node.key, text);
        return fallback;
    }
    if (value < least || value > most) {
        if (isinf(value)) {
            tl_yaml_fail(node, "`%s` cannot be %s", node.key, text);
        } else if (most >= INT_MAX && value < least) {
            tl_yaml_fail(node, "`%s` must be at least %.10g, not %s", node.key, least, text);
        } else {
            tl_yaml_fail(node, "`%s` must be from %.10g to %.10g, not %s", node.key, least, most,
                         text);
        }
        return fallback;
    }
    return value;
}

int tl_yaml_integer(tl_yaml node, int fallback, int least, int most) {
    double value = tl_yaml_number(node, fallback, least, most);
    if (value != floor(value)) {
        tl_yaml_fail(node, "`%s` must be a whole number, not %g", node.key, value);
        return fallback;
    }
    return (int)value;
}

int tl_yaml_choice(tl_yaml node, int fallback, const char *choices) {
    const char *text = tl_yaml_text(node, NULL);
    int index = text ? word_index(choices, text) : fallback;
    if (text && index < 0) {
        tl_yaml_fail(node, "`%s` cannot be `%s`; the choices are: %s", node.key, text, choices);
        return fallback;
    }
    return index;
}

bool tl_yaml_flag(tl_yaml node, bool fallback) {
    return tl_yaml_choice(node, fallback, "false true no yes off on") % 2 == 1;
}

char *tl_yaml_path(tl_yaml node) {
    const char *text = tl_yaml_text(node, NULL);
    if (!text) {
        return NULL;
    }
    const char *slash = strrchr(node.file->path, '/');
    int folder = slash && *text != '/' ? (int)(slash - node.file->path) + 1 : 0;
    size_t size = (size_t)folder + strlen(text) + 1;
    char *path = TL_NEW(char, size);
    snprintf(path, size, "%.*s%s", folder, node.file->path, text);
    return path;
}

void tl_yaml_write_text(FILE *out, const char *text) {
    fputc('"', out);
    for (const unsigned char *at = (const unsigned char *)text; *at; at++) {
        bool escape = *at < ' ' || *at == '"' || *at == '\\' || *at == 0x7f;
        fprintf(out, escape ? "\\x%02x" : "%c", *at);
    }
    fputc('"', out);
}

void tl_yaml_write_number(FILE *out, double number) {
    char text[TL_NUMBER_SIZE];
    fputs(isinf(number) ? (number < 0 ? "-.inf" : ".inf") : tl_number_write(number, text), out);
}
