#include "base/folder.h"

#include <errno.h>

#include "base/memory.h"

bool tl_make_folders(const char *folder, mode_t mode, tl_error *error) {
    bool ok = true;
    char *made = tl_strdup(folder);
    for (size_t end = 1, length = strlen(folder); ok && end <= length; end++) {
        if (folder[end] == '/' || end == length) {
            made[end] = '\0';
            ok = mkdir(made, mode) == 0 || errno == EEXIST ||
                 tl_fail(error, "cannot make the folder %s: %s", made, strerror(errno));
            made[end] = folder[end];
        }
    }
    free(made);
    return ok;
}
