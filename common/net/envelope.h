/* Sealing a frame in its envelope, and opening one. */
#ifndef TL_NET_ENVELOPE_H
#define TL_NET_ENVELOPE_H

#include "base/memory.h"
#include "envelope.pb-c.h"
#include "net/counters.h"
#include "net/security.h"
#include "wire/pack.h"

/* HMAC-SHA256, into the 32 bytes at `mac`. */
void tl_hmac(const tl_key *key, const uint8_t *data, size_t size, uint8_t *mac);

/* The first 64 bits of the SHA-256, for telling contents apart. */
uint64_t tl_fingerprint(tl_bytes bytes);

/* A packed Envelope, which the caller frees. */
tl_bytes tl_envelope_seal(const Tieline__Frame *frame, const tl_key *key);

/* The key shared with `sender`, or NULL if there is none. */
typedef const tl_key *tl_key_lookup(void *context, int sender);

/* Gives the frame if it is for `receiver` and truly from its sender; else NULL, and the reason.
 * The caller frees it with tieline__frame__free_unpacked. Freshness is the caller's to check. */
Tieline__Frame *tl_envelope_open(tl_bytes bytes, int receiver, tl_key_lookup *key_of, void *context,
                                 tl_drop *reason);

#endif
