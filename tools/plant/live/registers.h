/* Where an area's meters and set-points lie in its Modbus server. Every number is a float32 in two
 * registers, with the high word first. */
#ifndef TL_PLANT_LIVE_REGISTERS_H
#define TL_PLANT_LIVE_REGISTERS_H

#include <stdio.h>

#include "net/address.h"
#include "plant/plant_file.h"

enum {
    TL_WORDS_PER_NUMBER = 2
};

typedef struct {
    int meter;
    int period; /* of a forecast, from 0 for the next step to begin; else 0 */
} tl_metered_number;

/* The first two are also the indices of those outputs in every map. */
typedef enum {
    TL_HOLDING_VALID_S,
    TL_HOLDING_STEP,
    TL_HOLDING_P_MW, /* the device's Q follows at once */
    TL_HOLDING_Q_MVAR,
    TL_HOLDING_SHED_MW,
} tl_holding_kind;

typedef struct {
    tl_holding_kind kind;
    int element; /* the index of its generator or its bus */
} tl_holding;

/* Each list is in the order of its addresses, from 0 and with no gaps. */
typedef struct {
    int area;
    tl_address address;
    int number_count, position_count, output_count;
    tl_metered_number *numbers; /* the input registers */
    int *positions;             /* the discrete inputs, as indices of meters */
    tl_holding *outputs;        /* the holding registers */
} tl_register_map;

/* Fills in the lists of a map that has its `area`. `horizon` is the length of a forecast. It fails
 * if they do not fit Modbus's addresses. The caller clears the map, also then. */
bool tl_register_map_fill(tl_register_map *map, const tl_plant_file *file, const int *area_of,
                          int horizon, tl_error *error);

void tl_register_map_clear(tl_register_map *map);

/* The `live` part of the area's agent.yaml, for steps that last at least `step_s` on the clock. */
void tl_register_map_write_config(FILE *out, const tl_register_map *map, const tl_plant_file *file,
                                  double step_s);

/* All the maps as one CSV table. */
void tl_register_maps_write_table(FILE *out, const tl_register_map *maps, int count,
                                  const tl_plant_file *file);

#endif
