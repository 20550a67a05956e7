#include "base/random.h"

uint64_t tl_random_bits(tl_random *random) {
    uint64_t bits = random->state += 0x9e3779b97f4a7c15U;
    bits = (bits ^ (bits >> 30)) * 0xbf58476d1ce4e5b9U;
    bits = (bits ^ (bits >> 27)) * 0x94d049bb133111ebU;
    return bits ^ (bits >> 31);
}

double tl_random_unit(tl_random *random) {
    return (double)(tl_random_bits(random) >> 11) * 0x1p-53;
}

int tl_random_below(tl_random *random, int count) {
    return (int)(tl_random_unit(random) * count);
}

uint64_t tl_digest(uint64_t digest, uint64_t value) {
    tl_random mixer = {digest * 31 + value};
    return tl_random_bits(&mixer);
}
