/* What the parts of the plant file's reader share. */
#ifndef TL_PLANT_FILE_READER_H
#define TL_PLANT_FILE_READER_H

#include "plant/plant_file.h"
#include "text/yaml_file.h"

typedef struct {
    tl_plant_file *file;
    const tl_grid *grid;
    const int *area_of;
} tl_plant_reader;

typedef enum {
    TL_ELEMENT_BUS,
    TL_ELEMENT_BRANCH,
    TL_ELEMENT_DEVICE,
    TL_ELEMENT_KINDS,
} tl_element_kind;

/* file_elements.c */

/* The key that lists such elements: buses, branches or devices. */
const char *tl_elements_key(tl_element_kind kind);
int tl_element_count(const tl_grid *grid, tl_element_kind kind);

/* The index of the element that `name` names. If there is none, `node` gets the fault, and this
 * gives -1. */
int tl_element_find(const tl_grid *grid, tl_element_kind kind, const char *name, tl_yaml node);

/* Marks the elements that the node names, alone or in a list, or all of them if it is absent. The
 * caller frees the result. */
bool *tl_elements_read(const tl_grid *grid, tl_element_kind kind, tl_yaml node);

/* The element's signal of this quantity. */
tl_signal tl_element_signal(const tl_grid *grid, tl_element_kind kind, int element,
                            tl_quantity quantity);

/* These two take a single value for a list of one. */
int tl_one_or_more_count(tl_yaml node);
tl_yaml tl_one_or_more_item(tl_yaml node, int index);

/* file_meters.c */

void tl_plant_read_meters(const tl_plant_reader *reader, tl_yaml list);

/* Gives the branch or the device a meter of its status, unless it has one. */
void tl_plant_add_status_meter(const tl_plant_reader *reader, tl_element_kind kind, int element);

/* file_events.c. It comes after the meters. */
void tl_plant_read_events(const tl_plant_reader *reader, tl_yaml list);

#endif
