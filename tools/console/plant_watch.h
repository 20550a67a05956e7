/* Follows the emulated grid's true state. It has a thread of its own, so that a plant that hangs
 * does not hide the fleet. */
#ifndef TL_CONSOLE_PLANT_WATCH_H
#define TL_CONSOLE_PLANT_WATCH_H

#include "console/board.h"

typedef struct tl_plant_watch tl_plant_watch;

/* It borrows both. The plant need not be running. */
tl_plant_watch *tl_plant_watch_start(const char *socket_path, tl_board *board);

/* Takes NULL. */
void tl_plant_watch_stop(tl_plant_watch *watch);

#endif
