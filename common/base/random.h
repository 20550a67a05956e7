/* Seeded random numbers that are the same on every machine (SplitMix64). Not for secrets. */
#ifndef TL_BASE_RANDOM_H
#define TL_BASE_RANDOM_H

#include <stdint.h>

typedef struct {
    uint64_t state; /* start it at the seed */
} tl_random;

uint64_t tl_random_bits(tl_random *random);

/* Uniform on [0, 1). */
double tl_random_unit(tl_random *random);

/* Uniform on 0 .. count - 1. */
int tl_random_below(tl_random *random, int count);

/* Folds `value` into a running digest, for telling contents apart. */
uint64_t tl_digest(uint64_t digest, uint64_t value);

#endif
