/* The plant's folder, which `split --plant` writes and `tieline plant` runs. docs/plant.md lists
 * its files. */
#ifndef TL_PLANT_LIVE_FOLDER_H
#define TL_PLANT_LIVE_FOLDER_H

#include "model/options.h"
#include "plant/live/registers.h"

/* It points into itself, and so must not move. */
typedef struct {
    tl_area whole; /* the scenario's grid, as one area */
    int *area_of;  /* per bus */
    tl_options options;
    tl_plant_file file; /* with a meter for every position */
    char *file_text;    /* of a folder that is yet to be written */
    int area_count;
    tl_register_map *maps; /* that of area k + 1 at k */
} tl_plant_folder;

/* Reads the plant file and lays out the registers, but leaves the maps' addresses to the caller.
 * Here and below the caller clears `folder`, also on failure. */
bool tl_plant_folder_make(const char *plant_path, const tl_grid *grid, const int *area_of,
                          int area_count, const tl_options *options, tl_plant_folder *folder,
                          tl_error *error);

bool tl_plant_folder_write(const tl_plant_folder *folder, const char *path, tl_error *error);
bool tl_plant_folder_read(const char *path, tl_plant_folder *folder, tl_error *error);

void tl_plant_folder_clear(tl_plant_folder *folder);

#endif
