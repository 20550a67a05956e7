/* Child daemons that cannot outlive this process and own no file. */
#ifndef TL_FLEET_SPAWN_H
#define TL_FLEET_SPAWN_H

#include "net/address.h"

typedef struct tl_children tl_children;

/* Finds tielined beside this executable, else on PATH. There is one set of children at a time, made
 * and ended by the main thread. Until it ends, a signal that would kill this process first reaps
 * them. */
tl_children *tl_children_new(int count, tl_error *error);

/* Starts child k with `config` on its standard input. */
bool tl_children_start(tl_children *children, int k, const char *config, tl_error *error);

/* Waits until child k says where it listens. */
bool tl_children_address(tl_children *children, int k, tl_address *address, tl_error *error);

/* Kills and reaps them all. Takes NULL. */
void tl_children_end(tl_children *children);

#endif
