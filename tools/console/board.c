#include "console/board.h"

#include "base/memory.h"
#include "net/envelope.h"
#include "result/json.h"
#include "text/draft.h"

#include <pthread.h>

enum {
    PAGE_DIGITS = 7,  /* more than any meter gives */
    TIME_DIGITS = 13, /* for seconds since 1970, as the plant gives its times */
};

struct tl_board {
    pthread_mutex_t lock;
    char *texts[TL_DOCUMENT_COUNT];
    uint64_t tags[TL_DOCUMENT_COUNT];
};

static char *compact_json(const json_t *content, size_t digits) {
    tl_draft draft;
    json_dumpf(content, tl_draft_begin(&draft), JSON_COMPACT | JSON_REAL_PRECISION(digits));
    return tl_draft_end(&draft);
}

char *tl_page_json(const json_t *content) {
    return compact_json(content, PAGE_DIGITS);
}

static char *printed_json(const json_t *content) {
    tl_draft draft;
    tl_json_print(content, tl_draft_begin(&draft));
    return tl_draft_end(&draft);
}

tl_board *tl_board_new(void) {
    tl_board *board = TL_NEW(tl_board, 1);
    pthread_mutex_init(&board->lock, NULL);
    json_t *empty = json_object();
    for (tl_document document = 0; document < TL_DOCUMENT_COUNT; document++) {
        tl_board_publish(board, document, empty);
    }
    json_decref(empty);
    return board;
}

void tl_board_free(tl_board *board) {
    for (tl_document document = 0; document < TL_DOCUMENT_COUNT; document++) {
        free(board->texts[document]);
    }
    pthread_mutex_destroy(&board->lock);
    free(board);
}

void tl_board_publish(tl_board *board, tl_document document, const json_t *content) {
    char *text =
        document == TL_DOCUMENT_STATUS
            ? printed_json(content)
            : compact_json(content, document == TL_DOCUMENT_PLANT ? TIME_DIGITS : PAGE_DIGITS);
    uint64_t tag = tl_fingerprint((tl_bytes){(uint8_t *)text, strlen(text)});
    pthread_mutex_lock(&board->lock);
    free(board->texts[document]);
    board->texts[document] = text;
    board->tags[document] = tag;
    pthread_mutex_unlock(&board->lock);
}

char *tl_board_read(tl_board *board, tl_document document, uint64_t *tag) {
    pthread_mutex_lock(&board->lock);
    char *text = *tag == board->tags[document] ? NULL : tl_strdup(board->texts[document]);
    *tag = board->tags[document];
    pthread_mutex_unlock(&board->lock);
    return text;
}
