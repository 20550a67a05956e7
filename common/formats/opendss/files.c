/* Files within files. Scripts come from Windows, so a name may have backslashes and any case. */
#include "formats/opendss/script.h"

#include "base/memory.h"
#include "text/text.h"

#include <dirent.h>
#include <limits.h>
#include <stdio.h>
#include <strings.h>
#include <unistd.h>

/* Limits on reading a file again. Without them, files that each include the next one twice would
 * take exponential time. */
enum {
    FREE_READINGS = 4, /* of one file; all later ones share a limit */
    REREAD_LIMIT_MIB = 2,
};

/* Respells the end of `path`, from `part` on, as the one entry of its folder that matches. */
static void respell(char *path, char *part) {
    char folder[PATH_MAX] = ".";
    TL_COPY(folder, path, part - path);
    DIR *entries = access(path, F_OK) == 0 ? NULL : opendir(folder);
    if (!entries) {
        return;
    }
    char spelling[NAME_MAX + 1] = "";
    int matches = 0;
    for (const struct dirent *entry = NULL; (entry = readdir(entries));) {
        if (strcasecmp(entry->d_name, part) == 0) {
            TL_COPY(spelling, entry->d_name, strlen(part));
            matches++;
        }
    }
    closedir(entries);
    if (matches == 1) {
        TL_COPY(part, spelling, strlen(part));
    }
}

char *tl_dss_resolve(const char *folder, const char *name) {
    char path[PATH_MAX];
    size_t start = *name == '/' || *name == '\\' ? 0 : strlen(folder);
    (void)snprintf(path, sizeof path, "%.*s%s", (int)start, folder, name);
    for (char *part = path + strnlen(path, start); *part;) {
        char *end = part + strcspn(part, "/\\");
        bool is_last = *end == '\0';
        *end = '\0';
        respell(path, part);
        *end = is_last ? '\0' : '/';
        part = end + !is_last;
    }
    return tl_strdup(path);
}

bool tl_dss_is_commented(const char *line, int number, int *open_line) {
    if (!*open_line && strncmp(line + strspn(line, " \t"), "/*", 2) != 0) {
        return false;
    }
    *open_line = strstr(line, "*/") ? 0 : *open_line ? *open_line : number;
    return true;
}

char *tl_dss_folder_of(const char *path) {
    const char *slash = strrchr(path, '/');
    char *folder = tl_strdup(path);
    folder[slash ? slash - path + 1 : 0] = '\0';
    return folder;
}

static bool run_text(tl_dss_script *script, char *text, tl_error *error) {
    int comment_line = 0;
    script->line = 0;
    for (char *line = NULL; (line = strsep(&text, "\n"));) {
        script->line++;
        if (!tl_dss_is_commented(line, script->line, &comment_line) &&
            !tl_dss_run_line(script, line, error)) {
            return false;
        }
    }
    if (comment_line) {
        tl_warn_at(script->warnings, script->file, comment_line,
                   "this comment is never closed, so the rest of the file is ignored");
    }
    return true;
}

static char *read_new_file(tl_dss_script *script, const char *path, const char *real_path,
                           tl_error *error) {
    for (int k = 0; real_path && k < script->depth; k++) {
        if (script->open_files[k] && strcmp(script->open_files[k], real_path) == 0) {
            tl_fail(error, "%s is already being read: the files redirect in a loop", path);
            return NULL;
        }
    }
    if (script->depth == TL_DSS_DEPTH || script->file_count > TL_DSS_FILES) {
        tl_fail(error, "%s is past the limit of %d files within each other, or %d in all", path,
                TL_DSS_DEPTH, TL_DSS_FILES);
        return NULL;
    }
    char *text = tl_text_read(path, error);
    if (text && ++*tl_names_at(&script->readings, real_path ? real_path : path) >= FREE_READINGS) {
        script->reread_size += strlen(text);
    }
    if (script->reread_size > (size_t)REREAD_LIMIT_MIB << 20U) {
        tl_fail(error, "%s is past the limit of %d MiB for files that are read more than %d times",
                path, REREAD_LIMIT_MIB, FREE_READINGS);
        free(text);
        return NULL;
    }
    return text;
}

bool tl_dss_run_file(tl_dss_script *script, const char *name, bool stays, tl_error *error) {
    char *path = script->depth ? tl_dss_resolve(script->folder, name) : tl_strdup(name);
    *TL_APPEND(script->files, script->file_count) = path;
    char *real_path = realpath(path, NULL);
    char *text = read_new_file(script, path, real_path, error);
    if (!text) {
        free(real_path);
        return script->depth && tl_fail_at(error, script->file, script->line, "%s", error->text);
    }
    const char *outer_file = script->file;
    char *outer_folder = script->folder;
    int outer_line = script->line;
    script->folder = tl_dss_folder_of(path);
    script->file = path;
    script->open_files[script->depth++] = real_path;
    bool ran = (script->depth > 1 || tl_dss_check_count(path, text, error)) &&
               run_text(script, text, error);
    script->depth--;
    script->file = outer_file;
    script->line = outer_line;
    TL_FREE(text, real_path, stays ? outer_folder : script->folder);
    script->folder = stays ? script->folder : outer_folder;
    return ran;
}
