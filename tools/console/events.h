/* What the console itself sees happen, in plain words: agents, jobs, links and connections that
 * come and go, and the faults that it is asked for. The page adds the events of the steps. */
#ifndef TL_CONSOLE_EVENTS_H
#define TL_CONSOLE_EVENTS_H

#include "base/error.h"
#include "console/board.h"

/* Start from {0}. */
typedef struct {
    json_t *list;   /* the latest, oldest first */
    json_t *status; /* the last that was compared */
} tl_events;

void tl_events_clear(tl_events *events);

/* `tone` is good, doubt, bad or plain. */
void tl_events_add(tl_events *events, const char *tone, const char *format, ...) TL_PRINTF(3);

/* Adds how this status, of tl_status_json, differs from the last. It takes the status. */
void tl_events_compare(tl_events *events, json_t *status);

void tl_events_publish(const tl_events *events, tl_board *board);

#endif
