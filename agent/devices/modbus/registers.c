#include "devices/modbus/registers.h"

#include <float.h>
#include <math.h>
#include <string.h>

static const struct {
    double least, most;
} RANGES[] = {{INT16_MIN, INT16_MAX},
              {0, UINT16_MAX},
              {INT32_MIN, INT32_MAX},
              {0, UINT32_MAX},
              {-FLT_MAX, FLT_MAX}};

/* A solver stops a hair short of a limit, and that should not cost a whole count. */
static const double HAIR = 0.01;

int tl_register_words(tl_register_format format) {
    return format.type <= TL_REGISTER_UINT16 ? 1 : 2;
}

double tl_register_decode(tl_register_format format, const uint16_t *words) {
    uint32_t bits = words[0];
    if (tl_register_words(format) == 2) {
        bits = (uint32_t)words[format.is_low_first] << 16 | words[!format.is_low_first];
    }
    float real;
    memcpy(&real, &bits, sizeof real);
    const double counts[] = {(int16_t)bits, bits, (int32_t)bits, bits, real};
    return counts[format.type] * format.scale;
}

bool tl_register_encode(tl_register_format format, double value, uint16_t *words) {
    bool is_real = format.type == TL_REGISTER_FLOAT32;
    double wanted = value / format.scale;
    wanted = is_real ? wanted : trunc(wanted + copysign(HAIR, wanted));
    double counts = fmax(RANGES[format.type].least, fmin(RANGES[format.type].most, wanted));
    uint32_t bits;
    if (is_real) {
        float real = (float)counts;
        memcpy(&bits, &real, sizeof bits);
    } else {
        bits = (uint32_t)(int64_t)counts;
    }
    words[0] = (uint16_t)bits;
    if (tl_register_words(format) == 2) {
        words[format.is_low_first] = (uint16_t)(bits >> 16);
        words[!format.is_low_first] = (uint16_t)bits;
    }
    return counts == wanted;
}
