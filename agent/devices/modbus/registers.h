/* How a number is held in Modbus registers. */
#ifndef TL_AGENT_DEVICES_MODBUS_REGISTERS_H
#define TL_AGENT_DEVICES_MODBUS_REGISTERS_H

#include <stdbool.h>
#include <stdint.h>

#define TL_REGISTER_TYPES "int16 uint16 int32 uint32 float32"

typedef enum {
    TL_REGISTER_INT16,
    TL_REGISTER_UINT16,
    TL_REGISTER_INT32,
    TL_REGISTER_UINT32,
    TL_REGISTER_FLOAT32,
} tl_register_type;

typedef struct {
    tl_register_type type;
    bool is_low_first; /* of two words */
    double scale;      /* the value of one count */
} tl_register_format;

int tl_register_words(tl_register_format format);
double tl_register_decode(tl_register_format format, const uint16_t *words);

/* Rounds towards zero, so as not to pass a limit. Returns false if the value does not fit, and
 * the words then hold the nearest that does. */
bool tl_register_encode(tl_register_format format, double value, uint16_t *words);

#endif
