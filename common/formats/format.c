#include "formats/format.h"

#include <assert.h>
#include <string.h>
#include <strings.h>

/* One row per format. The first also reads the files whose ending no format claims. */
#define EACH_FORMAT(ROW)                                                                           \
    ROW(tl_format_matpower)                                                                        \
    ROW(tl_format_opendss)

#define DECLARATION(format) extern const tl_format format;
#define ADDRESS(format) &(format),

EACH_FORMAT(DECLARATION)

static const tl_format *const FORMATS[] = {EACH_FORMAT(ADDRESS)};

enum {
    FORMAT_COUNT = sizeof FORMATS / sizeof FORMATS[0]
};

const tl_format *tl_format_at(int index) {
    if (index >= FORMAT_COUNT) {
        return NULL;
    }
    const tl_format *format = FORMATS[index];
    assert(format->description && format->endings[0] && format->read);
    assert(!format->write == !format->solved_file);
    return format;
}

const tl_format *tl_format_by_ending(const char *path) {
    const char *ending = strrchr(path, '.');
    for (int i = 0; ending && tl_format_at(i); i++) {
        const tl_format *format = tl_format_at(i);
        for (int k = 0; k < TL_MOST_ENDINGS && format->endings[k]; k++) {
            if (strcasecmp(ending, format->endings[k]) == 0) {
                return format;
            }
        }
    }
    return NULL;
}
