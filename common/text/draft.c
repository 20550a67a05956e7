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

bool tl_draft_save(tl_draft *draft, const char *folder, const char *name, tl_error *error) {
    char *text = tl_draft_end(draft);
    char path[PATH_MAX];
    bool ok = snprintf(path, sizeof path, "%s/%s", folder, name) < PATH_MAX
                  ? tl_text_write(path, text, error)
                  : tl_fail_at(error, folder, 0, "the path is too long");
    free(text);
    return ok;
}
