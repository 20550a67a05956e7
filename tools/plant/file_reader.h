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

/* The index of the element that `name` names, or -1 with an error. */
int tl_element_named(const tl_grid *grid, tl_element_kind kind, const char *name, tl_error *error);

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

/* file_events.c. A live event has the same words. */

#define TL_PLANT_ACTION_NAMES "`trip`, `return`, `open`, `close`, `load_factor` and `meter`"

typedef struct {
    const char *key, *optional_keys;
    tl_plant_event_kind kind;
    tl_element_kind element;
    double value;
} tl_plant_action;

extern const tl_plant_action tl_plant_actions[]; /* ended by one with no key */

/* Reads a signal such as bus/61/vm_pu, whose element may go by any name that the file takes. */
bool tl_meter_name_parse(const tl_grid *grid, const char *text, tl_signal *signal, tl_error *error);

/* A signal without a phase names the meters of all phases too. Area 0 is any. */
bool tl_meter_is_named(const tl_meter *meter, const tl_signal *named, int area);

/* It comes after the meters. */
void tl_plant_read_events(const tl_plant_reader *reader, tl_yaml list);

#endif
