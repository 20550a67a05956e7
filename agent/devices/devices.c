/* The connections' threads, and what they share with the loop. */
#include "devices/backend.h"

#include <math.h>
#include <stdarg.h>

#include "log.h"

enum {
    FIRST_RETRY_MS = 100,
    LONGEST_RETRY_MS = 2000,
    LOG_PERIOD_MS = 10000, /* so that a faulty device cannot fill the log */
};

struct tl_port {
    tl_devices *devices;
    const tl_connection_config *config;
    uv_thread_t thread;
    tl_connection_state state;
    uint64_t seen_serial;
    tl_time logged_at, greeted_at;
};

struct tl_devices {
    int count;
    tl_port *ports;
    tl_holdover *clock;
    uv_mutex_t lock; /* guards all below, and each port's state */
    uv_cond_t changed;
    tl_readings readings;
    tl_set_points set_points;
    uint64_t serial; /* of the set-points */
    bool closing;
};

void tl_set_points_clear(tl_set_points *set_points) {
    TL_FREE(set_points->items, set_points->shedding);
    *set_points = (tl_set_points){0};
}

static tl_set_points copy_of(const tl_set_points *set_points) {
    tl_set_points copy = *set_points;
    copy.items = TL_CLONE(tl_set_point, copy.items, copy.count);
    copy.shedding = TL_CLONE(tl_shed_load, copy.shedding, copy.shed_count);
    return copy;
}

/* Set-points that lie further ahead than they last were decided before the clock was set back, and
 * would otherwise hold until it had caught up. */
static bool are_in_force(const tl_set_points *set_points, double unix_ms) {
    return unix_ms < set_points->expires_ms &&
           set_points->begins_ms - unix_ms < set_points->expires_ms - set_points->begins_ms;
}

double tl_port_unix_ms(const tl_port *port) {
    return tl_holdover_read(port->devices->clock).unix_ms;
}

void tl_port_connected(tl_port *port) {
    uv_mutex_lock(&port->devices->lock);
    port->state.connected = true;
    port->state.problem[0] = '\0';
    port->seen_serial = 0;
    uv_mutex_unlock(&port->devices->lock);
    if (tl_now() - port->greeted_at >= LOG_PERIOD_MS) {
        port->greeted_at = tl_now();
        tl_log(TL_LOG_INFO, "%s: connected%s", port->config->name,
               port->config->writes ? "" : ", to read only");
    }
}

void tl_port_complain(tl_port *port, const char *format, ...) {
    char text[TL_TEXT_SIZE];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    for (char *at = text; *at; at++) { /* it may quote the network */
        *at = *at >= ' ' && *at <= '~' ? *at : '?';
    }
    uv_mutex_lock(&port->devices->lock);
    bool is_new = strcmp(port->state.problem, text) != 0;
    TL_COPY(port->state.problem, text, strlen(text) + 1);
    port->state.errors++;
    uv_mutex_unlock(&port->devices->lock);
    if (tl_now() - port->logged_at >= LOG_PERIOD_MS * (is_new ? 1 : 60)) {
        port->logged_at = tl_now();
        tl_log(TL_LOG_WARNING, "%s: %s", port->config->name, text);
    }
}

void tl_port_report(tl_port *port, const tl_reading *reading, const char *origin) {
    tl_error error;
    uv_mutex_lock(&port->devices->lock);
    bool is_taken =
        tl_readings_put(&port->devices->readings, reading, tl_port_unix_ms(port), &error);
    port->state.readings += is_taken;
    uv_mutex_unlock(&port->devices->lock);
    if (!is_taken) {
        tl_port_complain(port, "%s: %s", origin, error.text);
    }
}

void tl_port_count_command(tl_port *port) {
    uv_mutex_lock(&port->devices->lock);
    port->state.commands++;
    uv_mutex_unlock(&port->devices->lock);
}

bool tl_port_set_points(tl_port *port, bool only_new, tl_set_points *set_points) {
    tl_devices *devices = port->devices;
    uv_mutex_lock(&devices->lock);
    bool has_set_points = port->config->writes &&
                          are_in_force(&devices->set_points, tl_port_unix_ms(port)) &&
                          !(only_new && port->seen_serial == devices->serial);
    port->seen_serial = devices->serial;
    *set_points = has_set_points ? copy_of(&devices->set_points) : (tl_set_points){0};
    uv_mutex_unlock(&devices->lock);
    return has_set_points;
}

bool tl_port_wait(tl_port *port, double wait_ms) {
    tl_devices *devices = port->devices;
    uv_mutex_lock(&devices->lock);
    bool has_work = port->state.connected && port->seen_serial != devices->serial;
    if (wait_ms > 0 && !devices->closing && !has_work) {
        uv_cond_timedwait(&devices->changed, &devices->lock, (uint64_t)(wait_ms * 1e6));
    }
    bool is_open = !devices->closing;
    uv_mutex_unlock(&devices->lock);
    return is_open;
}

static void keep_connected(void *argument) {
    tl_port *port = argument;
    double retry_ms = 0;
    while (tl_port_wait(port, retry_ms)) {
        tl_error why = {""};
        tl_time began = tl_now();
        port->config->backend->serve(port, port->config, &why);
        uv_mutex_lock(&port->devices->lock);
        port->state.connected = false;
        uv_mutex_unlock(&port->devices->lock);
        if (why.text[0]) {
            tl_port_complain(port, "%s", why.text);
        }
        retry_ms = tl_now() - began > LOG_PERIOD_MS ? 0 : retry_ms;
        retry_ms = fmin(fmax(2 * retry_ms, FIRST_RETRY_MS), LONGEST_RETRY_MS);
    }
}

tl_devices *tl_devices_open(const tl_live_config *config, tl_holdover *clock) {
    tl_devices *devices = TL_NEW(tl_devices, 1);
    devices->clock = clock;
    devices->count = config->connection_count;
    devices->ports = TL_NEW(tl_port, devices->count);
    bool ok = uv_mutex_init(&devices->lock) == 0 && uv_cond_init(&devices->changed) == 0;
    for (int i = 0; ok && i < devices->count; i++) {
        tl_port *port = &devices->ports[i];
        *port = (tl_port){devices, &config->connections[i], .logged_at = -INFINITY,
                          .greeted_at = -INFINITY};
        const tl_device_backend *backend = port->config->backend;
        ok = (!backend->start || backend->start() == 0) &&
             uv_thread_create(&port->thread, keep_connected, port) == 0;
    }
    if (!ok) {
        fputs("cannot start a thread\n", stderr);
        abort();
    }
    return devices;
}

void tl_devices_close(tl_devices *devices) {
    if (!devices) {
        return;
    }
    uv_mutex_lock(&devices->lock);
    devices->closing = true;
    uv_cond_broadcast(&devices->changed);
    uv_mutex_unlock(&devices->lock);
    for (int i = 0; i < devices->count; i++) {
        uv_thread_join(&devices->ports[i].thread);
        if (devices->ports[i].config->backend->end) {
            devices->ports[i].config->backend->end();
        }
    }
    uv_cond_destroy(&devices->changed);
    uv_mutex_destroy(&devices->lock);
    tl_readings_clear(&devices->readings);
    tl_set_points_clear(&devices->set_points);
    TL_FREE(devices->ports, devices);
}

void tl_devices_give(tl_devices *devices, const tl_set_points *set_points) {
    uv_mutex_lock(&devices->lock);
    tl_set_points_clear(&devices->set_points);
    devices->set_points = copy_of(set_points);
    devices->serial++;
    uv_cond_broadcast(&devices->changed);
    uv_mutex_unlock(&devices->lock);
}

const tl_readings *tl_devices_lock_readings(tl_devices *devices) {
    uv_mutex_lock(&devices->lock);
    return &devices->readings;
}

void tl_devices_unlock_readings(tl_devices *devices) {
    uv_mutex_unlock(&devices->lock);
}

tl_connection_state tl_devices_state(tl_devices *devices, int index) {
    uv_mutex_lock(&devices->lock);
    tl_connection_state state = devices->ports[index].state;
    uv_mutex_unlock(&devices->lock);
    return state;
}
