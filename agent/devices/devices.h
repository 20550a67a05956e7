/* The agent's connections to brokers and devices. Each has a thread of its own, so that one that
 * hangs delays nothing else. These calls belong to the loop's thread. */
#ifndef TL_AGENT_DEVICES_DEVICES_H
#define TL_AGENT_DEVICES_DEVICES_H

#include "dispatch/controller.h"
#include "holdover.h"
#include "text/yaml_file.h"

typedef struct tl_device_backend tl_device_backend;

typedef struct {
    const tl_device_backend *backend;
    void *settings; /* the back end's own */
    char name[TL_DEVICE_NAME_SIZE];
    bool writes;
    double max_age_ms;
} tl_connection_config;

/* A place where the config names a bus, a branch or a device, which only a job can confirm. */
typedef struct {
    tl_signal signal;
    int line;
} tl_mention;

/* What is under `live` in agent.yaml. */
typedef struct {
    char *path;
    tl_live_settings settings;
    double holdover_ms;
    int connection_count, mention_count;
    tl_connection_config *connections;
    tl_mention *mentions;
} tl_live_config;

/* Faults go to the node's file. The caller clears `config`. */
void tl_live_config_read(tl_yaml node, const char *path, tl_live_config *config);
void tl_live_config_clear(tl_live_config *config);

/* Whether the area has all that the config names. */
bool tl_live_config_check(const tl_live_config *config, const tl_area *area, tl_error *error);

typedef struct {
    char device[TL_DEVICE_NAME_SIZE];
    double p_mw, q_mvar;
} tl_set_point;

typedef struct {
    int bus_id;
    double mw, mvar;
} tl_shed_load;

/* The set-points of one step, without those that are withheld. */
typedef struct {
    uint64_t job;
    int area;
    int64_t step;
    const char *source; /* a constant */
    double begins_ms, expires_ms;
    int count, shed_count;
    tl_set_point *items;
    tl_shed_load *shedding;
} tl_set_points;

void tl_set_points_clear(tl_set_points *set_points);

typedef struct {
    bool connected;
    char problem[TL_TEXT_SIZE];
    uint64_t readings, commands, errors;
} tl_connection_state;

typedef struct tl_devices tl_devices;

/* Starts connecting. `config` and `clock` must outlive the result. */
tl_devices *tl_devices_open(const tl_live_config *config, tl_holdover *clock);

/* Takes NULL. */
void tl_devices_close(tl_devices *devices);

/* Copies the set-points in place of the last. Connections that may write give them out until they
 * expire. */
void tl_devices_give(tl_devices *devices, const tl_set_points *set_points);

/* The readings are valid, and the connections wait, until they are released. */
const tl_readings *tl_devices_lock_readings(tl_devices *devices);
void tl_devices_unlock_readings(tl_devices *devices);

tl_connection_state tl_devices_state(tl_devices *devices, int index);

#endif
