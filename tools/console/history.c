#include "console/history.h"

#include "base/memory.h"
#include "console/board.h"
#include "text/draft.h"

#include <assert.h>
#include <inttypes.h>
#include <pthread.h>

enum {
    ANSWER_BYTES = 1 << 20 /* bounds the memory that one request takes */
};

typedef struct {
    uint64_t number; /* from 1; 0 in an unused place */
    char *text;
} summary;

struct tl_history {
    pthread_mutex_t lock;
    int area_count;
    summary *summaries; /* a ring of TL_STEPS_KEPT for each area */
    int *next_places;   /* in each ring */
    uint64_t last_number;
};

tl_history *tl_history_new(int area_count) {
    tl_history *history = TL_NEW(tl_history, 1);
    pthread_mutex_init(&history->lock, NULL);
    history->area_count = area_count;
    history->summaries = TL_NEW(summary, area_count * TL_STEPS_KEPT);
    history->next_places = TL_NEW(int, area_count);
    return history;
}

void tl_history_free(tl_history *history) {
    for (int i = 0; i < history->area_count * TL_STEPS_KEPT; i++) {
        free(history->summaries[i].text);
    }
    pthread_mutex_destroy(&history->lock);
    TL_FREE(history->summaries, history->next_places, history);
}

void tl_history_add(tl_history *history, const Tieline__StepRecord *record) {
    int k = record->area - 1;
    assert(k >= 0 && k < history->area_count);
    json_t *content = tl_step_summary(record);
    char *text = tl_page_json(content);
    json_decref(content);
    pthread_mutex_lock(&history->lock);
    summary *place = &history->summaries[k * TL_STEPS_KEPT + history->next_places[k]];
    free(place->text);
    *place = (summary){++history->last_number, text};
    history->next_places[k] = (history->next_places[k] + 1) % TL_STEPS_KEPT;
    pthread_mutex_unlock(&history->lock);
}

static int by_number(const void *left, const void *right) {
    const summary *a = left, *b = right;
    return (a->number > b->number) - (a->number < b->number);
}

char *tl_history_read(tl_history *history, uint64_t after) {
    summary *newer = NULL;
    int count = 0, written = 0;
    tl_draft draft;
    FILE *out = tl_draft_begin(&draft);
    fputs("{\"records\":[", out);
    pthread_mutex_lock(&history->lock);
    for (int i = 0; i < history->area_count * TL_STEPS_KEPT; i++) {
        if (history->summaries[i].number > after) {
            *TL_APPEND(newer, count) = history->summaries[i];
        }
    }
    if (newer) {
        qsort(newer, (size_t)count, sizeof *newer, by_number);
        for (; written < count && ftell(out) < ANSWER_BYTES; written++) {
            fprintf(out, "%s%s", written > 0 ? "," : "", newer[written].text);
            after = newer[written].number;
        }
    }
    pthread_mutex_unlock(&history->lock);
    fprintf(out, "],\"last\":%" PRIu64 ",\"more\":%s}", after, written < count ? "true" : "false");
    free(newer);
    return tl_draft_end(&draft);
}
