/* fleet.yaml, as docs/config.md describes it. */
#ifndef TL_FLEET_FLEET_FILE_H
#define TL_FLEET_FLEET_FILE_H

#include "fleet/fleet.h"

/* Without `with_keys` it opens no key or certificate. The caller clears `fleet`, also on failure.
 */
bool tl_fleet_read(const char *path, bool with_keys, tl_fleet *fleet, tl_error *error);

/* It names the keys where fleet/keys.h puts them. */
void tl_fleet_write(FILE *out, const tl_fleet *fleet);

/* The `tls` settings for the keys in `folder`, or the setting that does without. */
void tl_fleet_write_security(FILE *out, const tl_fleet *fleet, const char *folder);

#endif
