/* Fetches what the agents have solved since it last asked: a live job's steps from their stores,
 * another scenario's from their memory, or a plain job's solution. From those it keeps the history,
 * the topology and the present operating point up to date. */
#ifndef TL_CONSOLE_RECORDER_H
#define TL_CONSOLE_RECORDER_H

#include "console/board.h"
#include "console/history.h"
#include "fleet/client.h"
#include "formats/case.h"

typedef struct tl_recorder tl_recorder;

/* It borrows all four. `source` may be NULL. */
tl_recorder *tl_recorder_new(tl_client *client, const tl_case *source, tl_board *board,
                             tl_history *history);
void tl_recorder_free(tl_recorder *recorder);

/* The client must hold the answers to a status request, and loses them. An agent that did not
 * answer is not asked. Returns whether there is more to fetch. */
bool tl_recorder_update(tl_recorder *recorder);

#endif
