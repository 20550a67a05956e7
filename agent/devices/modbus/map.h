/* The register map of a Modbus connection, as agent.yaml gives it. */
#ifndef TL_AGENT_DEVICES_MODBUS_MAP_H
#define TL_AGENT_DEVICES_MODBUS_MAP_H

#include "devices/backend.h"
#include "devices/modbus/registers.h"

enum {
    TL_MODBUS_LONGEST_FORECAST = 62, /* one request reads up to 125 registers */
};

#define TL_MODBUS_TABLES "holding input coil discrete"

typedef enum {
    TL_TABLE_HOLDING,
    TL_TABLE_INPUT,
    TL_TABLE_COIL, /* this and the next hold single bits */
    TL_TABLE_DISCRETE,
} tl_modbus_table;

/* In the order in which they are written: a device that acts on the last has all the others. */
#define TL_MODBUS_OUTPUTS "p_mw q_mvar shed_mw step valid_s"

typedef enum {
    TL_OUTPUT_P_MW,
    TL_OUTPUT_Q_MVAR,
    TL_OUTPUT_SHED_MW,
    TL_OUTPUT_STEP, /* this and the next vouch for the others */
    TL_OUTPUT_VALID_S,
} tl_modbus_output;

typedef struct {
    int first, words; /* registers, from 0 */
    tl_register_format format;
    tl_signal signal;
    tl_modbus_output output;
    /* Of an input. */
    tl_modbus_table table;
    int bit;          /* from the least significant; -1 for the whole value */
    bool is_inverted; /* of a position: 0 means closed, or in service */
} tl_modbus_entry;

typedef struct {
    tl_address address;
    int unit;
    double poll_ms, timeout_ms;
    int input_count, output_count;
    tl_modbus_entry *inputs, *outputs;
} tl_modbus_map;

/* The back end's `read` and `release`, of a tl_modbus_map. */
void *tl_modbus_map_read(tl_yaml item, tl_live_config *config);
void tl_modbus_map_free(void *map);

#endif
