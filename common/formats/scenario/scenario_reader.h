/* What the parts of the scenario's reader share. */
#ifndef TL_FORMATS_SCENARIO_SCENARIO_READER_H
#define TL_FORMATS_SCENARIO_SCENARIO_READER_H

#include "formats/scenario/profiles.h"
#include "formats/scenario/scenario.h"
#include "grid/lookup.h"
#include "text/yaml_file.h"

typedef struct {
    tl_yaml root;
    tl_case_choices choices;
    tl_case *source;
    tl_grid *grid;
    tl_lookup lookup;
    tl_names bus_names;
    tl_lookup rows;     /* this and the next find the case's generators */
    tl_names unit_rows; /* by a feeder's names */
    tl_profiles profiles;
    double *series; /* what tl_scenario_series last read */
} tl_scenario_reader;

/* The index of the bus that the node names; 0 after a fault. */
int tl_scenario_bus(const tl_scenario_reader *reader, tl_yaml node);

/* Reads a number or the name of a column into `series`. */
void tl_scenario_series(tl_scenario_reader *reader, tl_yaml node, double fallback, double least);

/* Adds the devices to the grid, and gives it its horizon. */
void tl_scenario_read_devices(tl_scenario_reader *reader);

#endif
