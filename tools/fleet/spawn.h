/* Child daemons that cannot outlive this process and own no file. */
#ifndef TL_FLEET_SPAWN_H
#define TL_FLEET_SPAWN_H

#include "net/address.h"

typedef struct tl_brood tl_brood;

/* Finds tielined beside this executable, else on PATH. There is one brood at a time, made and
 * ended by the main thread. Until it ends, a signal that would kill this process first reaps it. */
tl_brood *tl_brood_new(int count, tl_error *error);

/* Starts child k with `config` on its standard input. */
bool tl_brood_start(tl_brood *brood, int k, const char *config, tl_error *error);

/* Waits until child k says where it listens. */
bool tl_brood_address(tl_brood *brood, int k, tl_address *address, tl_error *error);

/* Kills and reaps them all. Takes NULL. */
void tl_brood_end(tl_brood *brood);

#endif
