/* The latest version of each JSON document that the console serves. Any thread may use it. */
#ifndef TL_CONSOLE_BOARD_H
#define TL_CONSOLE_BOARD_H

#include <jansson.h>
#include <stdint.h>

typedef enum {
    TL_DOCUMENT_FLEET,
    TL_DOCUMENT_STATUS,
    TL_DOCUMENT_GRID,
    TL_DOCUMENT_POINT,
    TL_DOCUMENT_EVENTS,
    TL_DOCUMENT_PLANT,
    TL_DOCUMENT_COUNT,
} tl_document;

typedef struct tl_board tl_board;

/* Each document starts as an empty object. */
tl_board *tl_board_new(void);
void tl_board_free(tl_board *board);

/* Keeps the content's text. The status is kept exactly as `tieline status --json` prints it. */
void tl_board_publish(tl_board *board, tl_document document, const json_t *content);

/* `tag` is a hash of the text that the caller has, and becomes that of the present one. Returns
 * NULL if they are the same, and else a copy, which the caller frees. */
char *tl_board_read(tl_board *board, tl_document document, uint64_t *tag);

/* Compact JSON with as many digits as a page can use. The caller frees it. */
char *tl_page_json(const json_t *content);

#endif
