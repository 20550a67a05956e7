/* Making a fleet's keys. */
#ifndef TL_FLEET_KEYS_H
#define TL_FLEET_KEYS_H

#include "fleet/fleet.h"

/* Creates coordinator/keys and area-K/keys in `folder`, each with the CA's certificate, its own
 * certificate and private key, and a key for each party that it speaks to. It refuses to write
 * over any of them. The CA's private key is never stored, so nobody can add a certificate later.
 * From here on, every file that the process creates is private to its user. */
bool tl_keys_create(const tl_fleet *fleet, const char *folder, tl_error *error);

#endif
