/* A request to the control socket: an event in the plant file's words, as JSON. */
#ifndef TL_PLANT_LIVE_REQUEST_H
#define TL_PLANT_LIVE_REQUEST_H

#include <jansson.h>

#include "plant/plant_file.h"

/* Gives one event for each element that the request names, and at least one. They have no times
 * yet. The caller frees them. NULL if the request is faulty. */
tl_plant_event *tl_plant_request_read(const tl_plant_file *file, json_t *request, int *count,
                                      tl_error *error);

#endif
