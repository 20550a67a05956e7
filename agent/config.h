/* agent.yaml, as docs/config.md describes it. */
#ifndef TL_AGENT_CONFIG_H
#define TL_AGENT_CONFIG_H

#include "devices/devices.h"
#include "grid/area.h"
#include "log.h"
#include "net/impair.h"
#include "net/security.h"

typedef struct {
    int area;
    tl_key key;
    tl_address address; /* with no host, the seed's counts */
} tl_neighbour_config;

typedef struct {
    int area;
    tl_address listen;
    tl_address metrics; /* with no host, there are none */
    tl_security security;
    tl_key coordinator_key;
    int neighbour_count;
    tl_neighbour_config *neighbours;
    char *data_path;  /* NULL if the coordinator sends the data */
    char *store_path; /* NULL to keep nothing */
    int results_kept;
    double checkpoint_ms, link_timeout_ms, max_messages_per_s;
    size_t max_message_bytes;
    tl_impairment impairment;
    tl_log_level log_level;
    tl_live_config live;
} tl_config;

/* A relative `store` starts from `state_folder`, if that is not NULL. The caller clears `config`,
 * whether or not this succeeds. */
bool tl_config_read(const char *path, const char *state_folder, tl_config *config, tl_error *error);
void tl_config_clear(tl_config *config);

/* Reads the area's data file, and checks that it fits the config. On success the caller clears
 * `area`. */
bool tl_config_read_data(const tl_config *config, tl_area *area, tl_error *error);

#endif
