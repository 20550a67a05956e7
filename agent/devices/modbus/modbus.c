/* Measurements, forecasts and set-points in the registers of a Modbus TCP device. */
#include "devices/backend.h"

#include <errno.h>
#include <math.h>
#include <modbus/modbus.h>

#include "devices/modbus/registers.h"

enum {
    LONGEST_FORECAST = MODBUS_MAX_READ_REGISTERS / 2,
    REGISTER_COUNT = 65536,
};

/* In the order in which they are written: a device that acts on the last has all the others. */
#define OUTPUT_NAMES "p_mw q_mvar step valid_s"

typedef enum {
    OUTPUT_P_MW,
    OUTPUT_Q_MVAR,
    OUTPUT_STEP,
    OUTPUT_VALID_S,
} output_kind;

typedef struct {
    int first, words; /* registers, from 0 */
    tl_register_format format;
    tl_signal signal;
    bool is_input_register;
    output_kind output;
} entry;

typedef struct {
    tl_address address;
    int unit;
    double poll_ms, timeout_ms;
    int input_count, output_count;
    entry *inputs, *outputs;
} settings;

static void read_place(tl_yaml item, int values, entry *e) {
    e->first = tl_yaml_integer(tl_yaml_get(item, "register"), 0, 0, REGISTER_COUNT - 1);
    e->format = (tl_register_format){
        (tl_register_type)tl_yaml_choice(tl_yaml_get(item, "type"), 0, TL_REGISTER_TYPES),
        tl_yaml_choice(tl_yaml_get(item, "word_order"), 0, "big little") == 1,
        tl_yaml_number(tl_yaml_get(item, "scale"), 1, -1e12, 1e12)};
    e->words = values * tl_register_words(e->format);
    if (e->format.scale == 0) {
        tl_yaml_fail(tl_yaml_get(item, "scale"), "`scale` cannot be 0");
    }
    if (e->first + e->words > REGISTER_COUNT) {
        tl_yaml_fail(item, "this runs past register %d, the last", REGISTER_COUNT - 1);
    }
}

static void read_input(tl_yaml item, tl_live_config *config, settings *s) {
    tl_yaml_expect(item, "quantity register type", "bus device table word_order scale forecast");
    entry *e = TL_APPEND(s->inputs, s->input_count);
    int periods = tl_yaml_integer(tl_yaml_get(item, "forecast"), 0, 1, LONGEST_FORECAST);
    int quantity = tl_yaml_choice(tl_yaml_get(item, "quantity"), 0, TL_QUANTITY_NAMES);
    e->signal = tl_mention_read(item, (tl_quantity)quantity, periods > 0, config);
    e->is_input_register = tl_yaml_choice(tl_yaml_get(item, "table"), 0, "holding input") == 1;
    read_place(item, periods > 0 ? periods : 1, e);
}

static void read_output(tl_yaml item, tl_live_config *config, settings *s) {
    tl_yaml_expect(item, "quantity register type", "device word_order scale");
    entry *e = TL_APPEND(s->outputs, s->output_count);
    e->output = (output_kind)tl_yaml_choice(tl_yaml_get(item, "quantity"), 0, OUTPUT_NAMES);
    if (e->output <= OUTPUT_Q_MVAR || tl_yaml_get(item, "device").id) {
        e->signal = tl_mention_read(item, TL_QUANTITY_P_MW, false, config);
    }
    read_place(item, 1, e);
    for (const entry *other = s->outputs; other < e; other++) {
        if (other->first < e->first + e->words && e->first < other->first + other->words) {
            tl_yaml_fail(item, "this overlaps the output at register %d", other->first);
        }
    }
}

static void *read_settings(tl_yaml item, tl_live_config *config) {
    tl_yaml_expect(item, "type address",
                   TL_CONNECTION_KEYS "unit poll_ms timeout_ms inputs outputs");
    settings *s = TL_NEW(settings, 1);
    s->address = tl_connection_address(item, MODBUS_TCP_DEFAULT_PORT);
    s->unit = tl_yaml_integer(tl_yaml_get(item, "unit"), 1, 0, 255);
    if (s->unit > 247 && s->unit != MODBUS_TCP_SLAVE) {
        tl_yaml_fail(tl_yaml_get(item, "unit"), "`unit` must be from 0 to 247, or 255");
    }
    s->poll_ms = tl_yaml_number(tl_yaml_get(item, "poll_ms"), 1000, 10, 3.6e6);
    s->timeout_ms = tl_yaml_number(tl_yaml_get(item, "timeout_ms"), 2000, 10, 30000);
    tl_yaml inputs = tl_yaml_get(item, "inputs"), outputs = tl_yaml_get(item, "outputs");
    for (int i = 0; i < tl_yaml_count(inputs) && tl_yaml_ok(item); i++) {
        read_input(tl_yaml_item(inputs, i), config, s);
    }
    for (int i = 0; i < tl_yaml_count(outputs) && tl_yaml_ok(item); i++) {
        read_output(tl_yaml_item(outputs, i), config, s);
    }
    return s;
}

static void release(void *argument) {
    settings *s = argument;
    TL_FREE(s->inputs, s->outputs, s);
}

typedef struct {
    tl_port *port;
    const tl_connection_config *config;
    const settings *settings;
    modbus_t *device;
    tl_error *why;
} session;

static bool goes_on(const session *s) {
    return !s->why->text[0] && tl_port_wait(s->port, 0);
}

/* An exception is the device's answer about one register; any other fault ends the connection. */
static void note_failure(const session *s, const char *verb, const entry *e, int code) {
    tl_error fault;
    tl_fail(&fault, "cannot %s register %d: %s", verb, e->first, modbus_strerror(code));
    if (code >= EMBXILFUN && code <= EMBXGTAR) {
        tl_port_complain(s->port, "%s", fault.text);
    } else {
        *s->why = fault;
    }
}

static void poll_input(const session *s, const entry *e) {
    uint16_t words[MODBUS_MAX_READ_REGISTERS];
    int got = e->is_input_register
                  ? modbus_read_input_registers(s->device, e->first, e->words, words)
                  : modbus_read_registers(s->device, e->first, e->words, words);
    if (got != e->words) {
        note_failure(s, "read", e, errno);
        return;
    }
    double values[LONGEST_FORECAST];
    tl_reading reading = {e->signal, tl_unix_ms(), s->config->max_age_ms, .values = values};
    for (int at = 0; at < e->words; at += tl_register_words(e->format)) {
        values[reading.count++] = tl_register_decode(e->format, &words[at]);
    }
    char origin[32];
    snprintf(origin, sizeof origin, "register %d", e->first);
    tl_port_report(s->port, &reading, origin);
}

/* NaN if the set-points have nothing for it. */
static double output_value(const entry *e, const tl_set_points *set_points) {
    if (e->output == OUTPUT_STEP) {
        return (double)(set_points->step % (INT16_MAX + 1));
    }
    if (e->output == OUTPUT_VALID_S) {
        return fmax(0, (set_points->expires_ms - tl_unix_ms()) / 1e3);
    }
    for (int i = 0; i < set_points->count; i++) {
        if (strcmp(set_points->items[i].device, e->signal.device) == 0) {
            return e->output == OUTPUT_P_MW ? set_points->items[i].p_mw
                                            : set_points->items[i].q_mvar;
        }
    }
    return NAN;
}

static bool write_output(const session *s, const entry *e, double value) {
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

/* `step` and `valid_s` vouch for the set-points, so they are left alone if one was not written. */
static void write_outputs(const session *s, const tl_set_points *set_points) {
    bool is_whole = true;
    for (output_kind kind = OUTPUT_P_MW; kind <= OUTPUT_VALID_S; kind++) {
        for (int i = 0; i < s->settings->output_count && goes_on(s); i++) {
            const entry *e = &s->settings->outputs[i];
            if (e->output == kind && (is_whole || kind <= OUTPUT_Q_MVAR) &&
                tl_unix_ms() < set_points->expires_ms) {
                is_whole &= write_output(s, e, output_value(e, set_points));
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
            free(set_points.items);
        }
        for (int i = 0; i < s.settings->input_count && goes_on(&s); i++) {
            poll_input(&s, &s.settings->inputs[i]);
        }
        tl_port_wait(port, why->text[0] ? 0 : s.settings->poll_ms);
    }
    modbus_close(s.device);
    modbus_free(s.device);
}

const tl_device_backend tl_modbus_backend = {"modbus", read_settings, release, .serve = serve};
