/* A way to reach devices: one file that defines a tl_device_backend, and one row in settings.c. */
#ifndef TL_AGENT_DEVICES_BACKEND_H
#define TL_AGENT_DEVICES_BACKEND_H

#include "devices/devices.h"
#include "net/address.h"
#include "net/loop.h"

/* One connection, as its own thread sees it. */
typedef struct tl_port tl_port;

struct tl_device_backend {
    const char *type;
    /* Reads an item of `connections`. The result goes to `release` even after a fault. */
    void *(*read)(tl_yaml item, tl_live_config *config);
    void (*release)(void *settings);
    /* Connects, and works until the connection fails or the port closes. It may block. */
    void (*serve)(tl_port *port, const tl_connection_config *config, tl_error *why);
    /* Both optional: called on the loop's thread before and after each connection's thread. */
    int (*start)(void);
    int (*end)(void);
};

#define TL_CONNECTION_KEYS "name write max_age_s "

/* settings.c: for `read`. */
tl_address tl_connection_address(tl_yaml item, int default_port);
/* The signal of the item's `bus`, `branch` or `device` and its `phase`, which is noted to be
 * checked against the job. */
tl_signal tl_mention_read(tl_yaml item, tl_quantity quantity, bool is_forecast,
                          tl_live_config *config);
/* Notes the item's `min` and `max`, if it has either, as the bounds of the signal. */
void tl_range_read(tl_yaml item, tl_signal signal, tl_live_config *config);

/* devices.c: for `serve`. */
/* The agent's time of day, in milliseconds since 1970. Use it in place of the host's. */
double tl_port_unix_ms(const tl_port *port);
void tl_port_connected(tl_port *port);
/* Counts a fault that does not end the connection. */
void tl_port_complain(tl_port *port, const char *format, ...) TL_PRINTF(2);
/* `origin` names the topic or register, should the reading be refused. */
void tl_port_report(tl_port *port, const tl_reading *reading, const char *origin);
void tl_port_count_command(tl_port *port);
/* Gives set-points that are in force, if the connection may write; with `only_new`, those that
 * it has not yet been given since it connected. The caller clears `set_points`. */
bool tl_port_set_points(tl_port *port, bool only_new, tl_set_points *set_points);
/* Waits for so long, or for new set-points. Returns false once the port is closing. */
bool tl_port_wait(tl_port *port, double wait_ms);

#endif
