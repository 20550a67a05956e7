/* Measurements, forecasts and set-points in the registers of a Modbus TCP device. */
#include "devices/modbus/map.h"

#include <errno.h>
#include <math.h>
#include <modbus/modbus.h>

typedef struct {
    tl_port *port;
    const tl_connection_config *config;
    const tl_modbus_map *settings;
    modbus_t *device;
    tl_error *why;
} session;

static bool goes_on(const session *s) {
    return !s->why->text[0] && tl_port_wait(s->port, 0);
}

static const char *place_name(const tl_modbus_entry *e) {
    static const char *const names[] = {"register", "register", "coil", "discrete input"};
    return names[e->table];
}

/* An exception is the device's answer about one register; any other fault ends the connection. */
static void note_failure(const session *s, const char *verb, const tl_modbus_entry *e, int code) {
    tl_error fault;
    tl_fail(&fault, "cannot %s %s %d: %s", verb, place_name(e), e->first, modbus_strerror(code));
    if (code >= EMBXILFUN && code <= EMBXGTAR) {
        tl_port_complain(s->port, "%s", fault.text);
    } else {
        *s->why = fault;
    }
}

/* A coil or a discrete input comes as a word of 0 or 1. */
static bool fetch(const session *s, const tl_modbus_entry *e, uint16_t *words) {
    if (e->table == TL_TABLE_HOLDING) {
        return modbus_read_registers(s->device, e->first, e->words, words) == e->words;
    }
    if (e->table == TL_TABLE_INPUT) {
        return modbus_read_input_registers(s->device, e->first, e->words, words) == e->words;
    }
    uint8_t bit = 0;
    int got = e->table == TL_TABLE_COIL ? modbus_read_bits(s->device, e->first, 1, &bit)
                                        : modbus_read_input_bits(s->device, e->first, 1, &bit);
    words[0] = bit;
    return got == 1;
}

static double input_value(const tl_modbus_entry *e, const uint16_t *words) {
    double value = tl_register_decode(e->format, words);
    if (e->bit >= 0) {
        value = (uint32_t)(int64_t)value >> e->bit & 1U;
    }
    /* What is no position stays as it is, to be refused under its own value. */
    return e->is_inverted && (value == 0 || value == 1) ? 1 - value : value;
}

static void poll_input(const session *s, const tl_modbus_entry *e) {
    uint16_t words[MODBUS_MAX_READ_REGISTERS];
    if (!fetch(s, e, words)) {
        note_failure(s, "read", e, errno);
        return;
    }
    double values[TL_MODBUS_LONGEST_FORECAST];
    tl_reading reading = {e->signal, tl_port_unix_ms(s->port), s->config->max_age_ms,
                          .values = values};
    for (int at = 0; at < e->words; at += tl_register_words(e->format)) {
        values[reading.count++] = input_value(e, &words[at]);
    }
    char origin[32];
    snprintf(origin, sizeof origin, "%s %d", place_name(e), e->first);
    tl_port_report(s->port, &reading, origin);
}

static const tl_set_point *set_point_of(const tl_set_points *set_points, const char *device) {
    for (int i = 0; i < set_points->count; i++) {
        if (strcmp(set_points->items[i].device, device) == 0) {
            return &set_points->items[i];
        }
    }
    return NULL;
}

static double shed_mw_at(const tl_set_points *set_points, int bus_id) {
    for (int i = 0; i < set_points->shed_count; i++) {
        if (set_points->shedding[i].bus_id == bus_id) {
            return set_points->shedding[i].mw;
        }
    }
    return 0;
}

/* NaN if the set-points have nothing for it, as when its device's is withheld. */
static double output_value(const tl_modbus_entry *e, const tl_set_points *set_points,
                           double unix_ms) {
    if (e->output == TL_OUTPUT_STEP) {
        return (double)(set_points->step % (INT16_MAX + 1));
    }
    if (e->output == TL_OUTPUT_VALID_S) {
        return (set_points->expires_ms - unix_ms) / 1e3;
    }
    if (e->output == TL_OUTPUT_SHED_MW) {
        return shed_mw_at(set_points, e->signal.bus_id);
    }
    const tl_set_point *point = set_point_of(set_points, e->signal.device);
    return !point ? NAN : e->output == TL_OUTPUT_P_MW ? point->p_mw : point->q_mvar;
}

static bool write_output(const session *s, const tl_modbus_entry *e, double value) {
    uint16_t words[2];
    if (isnan(value)) {
        return false;
    }
    if (!tl_register_encode(e->format, value, words)) {
        tl_port_complain(s->port, "%g does not fit register %d, which gets the nearest that does",
                         value, e->first);
    }
    if (modbus_write_registers(s->device, e->first, e->words, words) != e->words) {
        note_failure(s, "write", e, errno);
        return false;
    }
    tl_port_count_command(s->port);
    return true;
}

/* `step` and `valid_s` vouch for the set-points, so they are left alone if one was withheld or not
 * taken. The device's watchdog then runs out on the old value in its register. */
static void write_outputs(const session *s, const tl_set_points *set_points) {
    bool is_whole = true;
    for (tl_modbus_output kind = TL_OUTPUT_P_MW; kind <= TL_OUTPUT_VALID_S; kind++) {
        for (int i = 0; i < s->settings->output_count && goes_on(s); i++) {
            const tl_modbus_entry *e = &s->settings->outputs[i];
            double unix_ms = tl_port_unix_ms(s->port);
            if (e->output == kind && (is_whole || kind < TL_OUTPUT_STEP) &&
                unix_ms < set_points->expires_ms) {
                is_whole &= write_output(s, e, output_value(e, set_points, unix_ms));
            }
        }
    }
}

static bool dial(session *s) {
    char service[8];
    snprintf(service, sizeof service, "%d", s->settings->address.port);
    uint32_t timeout_ms = (uint32_t)s->settings->timeout_ms;
    s->device = modbus_new_tcp_pi(s->settings->address.host, service);
    if (s->device && modbus_set_slave(s->device, s->settings->unit) == 0 &&
        modbus_set_response_timeout(s->device, timeout_ms / 1000, timeout_ms % 1000 * 1000) == 0 &&
        modbus_connect(s->device) == 0) {
        return true;
    }
    const char *cause = modbus_strerror(errno == EINPROGRESS ? ETIMEDOUT : errno);
    return tl_fail(s->why, "%s: %s", tl_address_format(&s->settings->address, "").text, cause);
}

/* Set-points are written at every poll, since a device may restart behind a gateway that stays. */
static void serve(tl_port *port, const tl_connection_config *config, tl_error *why) {
    session s = {port, config, config->settings, .why = why};
    if (dial(&s)) {
        tl_port_connected(port);
    }
    while (goes_on(&s)) {
        tl_set_points set_points;
        if (tl_port_set_points(port, false, &set_points)) {
            write_outputs(&s, &set_points);
            tl_set_points_clear(&set_points);
        }
        for (int i = 0; i < s.settings->input_count && goes_on(&s); i++) {
            poll_input(&s, &s.settings->inputs[i]);
        }
        tl_port_wait(port, why->text[0] ? 0 : s.settings->poll_ms);
    }
    modbus_close(s.device);
    modbus_free(s.device);
}

const tl_device_backend tl_modbus_backend = {"modbus", tl_modbus_map_read, tl_modbus_map_free,
                                             .serve = serve};
