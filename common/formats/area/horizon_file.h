/* A horizon in YAML: the keys of a device, and the `horizon` of an area's file. */
#ifndef TL_FORMATS_AREA_HORIZON_FILE_H
#define TL_FORMATS_AREA_HORIZON_FILE_H

#include "grid/area.h"
#include "text/yaml_file.h"

/* The largest number that a file may give. No real grid comes near it, and a product of two
 * stays finite. */
#define TL_LARGEST 1e15

/* The least value of a quantity that must be positive, such as one that is divided by. */
#define TL_SMALLEST 1e-9

/* A battery's optional keys. `capacity_mwh` is required. */
#define TL_STORAGE_KEYS                                                                            \
    "soc soc_min soc_max charge_efficiency discharge_efficiency self_discharge_per_h wear_cost "   \
    "energy_value"

/* The number under `key`, from `least` to TL_LARGEST. */
double tl_yaml_quantity(tl_yaml mapping, const char *key, double fallback, double least);

/* Reads the name, the ramp, `grid_forming` and a battery's parameters into the generator's device,
 * which has its kind. */
void tl_device_read(tl_yaml item, const tl_generator *generator, tl_device *device);

/* Gives the area, which has its buses and generators, the horizon if the node is present. */
void tl_horizon_read(tl_yaml node, tl_area *area);

/* Writes nothing for an area without one. */
void tl_horizon_write(FILE *out, const tl_area *area);

#endif
