/* The running plant: its Modbus servers and its control socket, on one event loop. */
#ifndef TL_PLANT_LIVE_SERVICE_H
#define TL_PLANT_LIVE_SERVICE_H

#include "plant/live/clocked.h"

typedef struct {
    tl_schedule schedule;
    const char *control_path; /* NULL for no control socket */
    FILE *log;
    /* Fills in the `plant` of an answer. */
    void (*put_state)(json_t *object, const tl_grid *grid, const tl_plant_state *state);
    void (*on_ready)(void *context); /* called once every socket listens */
    void *context;
} tl_plant_settings;

/* Serves until SIGTERM or SIGINT. Fails only if it cannot listen. */
bool tl_plant_serve(tl_plant_folder *folder, const tl_plant_settings *settings, tl_error *error);

#endif
