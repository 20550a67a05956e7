#include "text/draft.h"

#include <limits.h>

#include "text/text.h"

FILE *tl_draft_begin(tl_draft *draft) {
    draft->out = open_memstream(&draft->text, &draft->size);
    if (!draft->out) {
        abort(); /* out of memory */
    }
    return draft->out;
}

char *tl_draft_end(tl_draft *draft) {
    if (fclose(draft->out) != 0) {
        abort(); /* out of memory */
    }
    return draft->text;
}

bool tl_draft_write(tl_draft *draft, const char *path, tl_error *error) {
    char *text = tl_draft_end(draft);
    bool ok = tl_text_write(path, text, error);
    free(text);
    return ok;
}

bool tl_draft_save(tl_draft *draft, const char *folder, const char *name, tl_error *error) {
    char path[PATH_MAX];
    if (snprintf(path, sizeof path, "%s/%s", folder, name) >= PATH_MAX) {
        free(tl_draft_end(draft));
        return tl_fail_at(error, folder, 0, "the path is too long");
    }
    return tl_draft_write(draft, path, error);
}
