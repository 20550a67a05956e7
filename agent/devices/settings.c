/* The part of agent.yaml that is under `live`. */
#include "devices/backend.h"

#include <limits.h>
#include <math.h>

#include "grid/horizon.h"

/* One row per protocol. */
#define EACH_BACKEND(ROW)                                                                          \
    ROW(tl_mqtt_backend)                                                                           \
    ROW(tl_modbus_backend)

#define DECLARATION(backend) extern const tl_device_backend backend;
#define ADDRESS(backend) &(backend),

EACH_BACKEND(DECLARATION)

static const tl_device_backend *const backends[] = {EACH_BACKEND(ADDRESS) NULL};

static const double LARGEST = 1e9; /* of a set-point or a bound */
/* Time for NTP to undo a false jump, and not long for an agent to be out of step after a true one.
 */
static const double DEFAULT_HOLDOVER_S = 60;

static void read_name(tl_yaml node, char name[TL_DEVICE_NAME_SIZE]) {
    const char *text = tl_yaml_text(node, NULL);
    if (text && !tl_device_name_is_valid(text)) {
        tl_yaml_fail(node,
                     "`%s` is a name of up to %d letters, digits, dots, dashes and underscores",
                     node.key, TL_DEVICE_NAME_SIZE - 1);
    } else if (text) {
        TL_COPY(name, text, strlen(text) + 1);
    }
}

tl_address tl_connection_address(tl_yaml item, int default_port) {
    tl_yaml node = tl_yaml_get(item, "address");
    const char *text = tl_yaml_text(node, NULL);
    tl_address address = {"", 0};
    tl_error error;
    if (text && !tl_address_parse(text, default_port, &address, &error)) {
        tl_yaml_fail(node, "%s", error.text);
    } else if (text && address.port <= 0) {
        tl_yaml_fail(node, "`address` must be HOST or HOST:PORT, with a port that is not 0");
    }
    return address;
}

tl_signal tl_mention_read(tl_yaml item, tl_quantity quantity, bool is_forecast,
                          tl_live_config *config) {
    tl_signal signal = {.quantity = quantity,
                        .is_forecast = is_forecast,
                        .bus_id = tl_yaml_integer(tl_yaml_get(item, "bus"), 0, 1, INT_MAX),
                        .branch_row = tl_yaml_integer(tl_yaml_get(item, "branch"), 0, 1, INT_MAX),
                        .phase =
                            1 + tl_yaml_choice(tl_yaml_get(item, "phase"), -1, TL_PHASE_NAMES)};
    read_name(tl_yaml_get(item, "device"), signal.device);
    tl_error error;
    if (!tl_signal_check(&signal, &error)) {
        tl_yaml_fail(item, "%s", error.text);
    }
    *TL_APPEND(config->mentions, config->mention_count) = (tl_mention){signal, tl_yaml_line(item)};
    return signal;
}

static bool is_same_bound(double one, double other) {
    return one == other || (isnan(one) && isnan(other));
}

void tl_range_read(tl_yaml item, tl_signal signal, tl_live_config *config) {
    signal.is_forecast = false; /* a measurement and its forecast have one range */
    tl_input_range range = {signal,
                            tl_yaml_number(tl_yaml_get(item, "min"), NAN, -LARGEST, LARGEST),
                            tl_yaml_number(tl_yaml_get(item, "max"), NAN, -LARGEST, LARGEST)};
    if (!tl_yaml_ok(item) || (isnan(range.min) && isnan(range.max))) {
        return;
    }
    if (tl_signal_is_status(&signal)) {
        tl_yaml_fail(item, "a position is 0 or 1, and takes no `min` or `max`");
    }
    if (range.min > range.max) {
        tl_yaml_fail(item, "`min` is %g, which is above `max`, %g", range.min, range.max);
    }
    tl_live_settings *settings = &config->settings;
    for (int i = 0; i < settings->range_count; i++) {
        const tl_input_range *other = &settings->ranges[i];
        if (tl_signal_equals(&other->signal, &signal) &&
            !(is_same_bound(other->min, range.min) && is_same_bound(other->max, range.max))) {
            tl_yaml_fail(item, "%s already has another range", tl_signal_format(&signal).text);
        }
    }
    *TL_APPEND(settings->ranges, settings->range_count) = range;
}

static void read_listed_range(tl_yaml item, tl_live_config *config) {
    tl_yaml_expect(item, "quantity", "bus branch device phase min max");
    int quantity = tl_yaml_choice(tl_yaml_get(item, "quantity"), 0, TL_QUANTITY_NAMES);
    tl_range_read(item, tl_mention_read(item, (tl_quantity)quantity, false, config), config);
    if (!tl_yaml_get(item, "min").id && !tl_yaml_get(item, "max").id) {
        tl_yaml_fail(item, "a range needs a `min`, a `max` or both");
    }
}

static void read_connection(tl_yaml item, tl_live_config *config) {
    char types[TL_TEXT_SIZE] = "";
    for (int i = 0; backends[i]; i++) {
        tl_text_append(types, "%s%s", i ? " " : "", backends[i]->type);
    }
    int type = tl_yaml_choice(tl_yaml_get(item, "type"), -1, types);
    if (type < 0) {
        tl_yaml_fail(item, "`type` is missing; the choices are: %s", types);
        return;
    }
    tl_connection_config *added = TL_APPEND(config->connections, config->connection_count);
    added->backend = backends[type];
    added->settings = added->backend->read(item, config);
    added->writes = tl_yaml_flag(tl_yaml_get(item, "write"), false);
    added->max_age_ms = 1e3 * tl_yaml_number(tl_yaml_get(item, "max_age_s"), 300, 0.01, 1e7);
    snprintf(added->name, sizeof added->name, "%s-%d", added->backend->type,
             config->connection_count);
    read_name(tl_yaml_get(item, "name"), added->name);
    for (const tl_connection_config *other = config->connections; other < added; other++) {
        if (strcmp(other->name, added->name) == 0) {
            tl_yaml_fail(item, "the name `%s` is used twice", added->name);
        }
    }
}

static void read_safe_value(tl_yaml item, tl_live_config *config) {
    tl_yaml_expect(item, "device p_mw", "q_mvar");
    tl_signal signal = tl_mention_read(item, TL_QUANTITY_P_MW, false, config);
    for (int i = 0; i < config->settings.safe.count; i++) {
        if (strcmp(config->settings.safe.items[i].device, signal.device) == 0) {
            tl_yaml_fail(item, "device `%s` has two safe values", signal.device);
        }
    }
    tl_safe_value *value = TL_APPEND(config->settings.safe.items, config->settings.safe.count);
    TL_COPY(value->device, signal.device, sizeof value->device);
    value->p_mw = tl_yaml_number(tl_yaml_get(item, "p_mw"), 0, -LARGEST, LARGEST);
    value->q_mvar = tl_yaml_number(tl_yaml_get(item, "q_mvar"), NAN, -LARGEST, LARGEST);
}

void tl_live_config_read(tl_yaml node, const char *path, tl_live_config *config) {
    *config = (tl_live_config){.path = tl_strdup(path)};
    tl_yaml_expect(node, "", "steps_kept feedback holdover_s safe ranges connections");
    config->settings.steps_kept =
        tl_yaml_integer(tl_yaml_get(node, "steps_kept"), 10000, 1, 1000000);
    config->settings.is_open_loop = !tl_yaml_flag(tl_yaml_get(node, "feedback"), true);
    config->holdover_ms =
        1e3 * tl_yaml_number(tl_yaml_get(node, "holdover_s"), DEFAULT_HOLDOVER_S, 0, 1e7);
    tl_yaml ranges = tl_yaml_get(node, "ranges");
    for (int i = 0; i < tl_yaml_count(ranges) && tl_yaml_ok(node); i++) {
        read_listed_range(tl_yaml_item(ranges, i), config);
    }
    tl_yaml safe = tl_yaml_get(node, "safe"), connections = tl_yaml_get(node, "connections");
    for (int i = 0; i < tl_yaml_count(safe) && tl_yaml_ok(node); i++) {
        read_safe_value(tl_yaml_item(safe, i), config);
    }
    for (int i = 0; i < tl_yaml_count(connections) && tl_yaml_ok(node); i++) {
        read_connection(tl_yaml_item(connections, i), config);
    }
}

void tl_live_config_clear(tl_live_config *config) {
    for (int i = 0; i < config->connection_count; i++) {
        config->connections[i].backend->release(config->connections[i].settings);
    }
    TL_FREE(config->path, config->settings.safe.items, config->settings.ranges, config->connections,
            config->mentions);
    *config = (tl_live_config){0};
}

/* Says what the area lacks for a signal that it cannot find. */
static tl_error describe_lack(tl_signal signal, const tl_area *area) {
    tl_error lack;
    int phase = signal.phase;
    signal.phase = 0;
    if (signal.device[0]) {
        tl_fail(&lack, "%s named `%s`", signal.quantity == TL_QUANTITY_SOC ? "battery" : "device",
                signal.device);
    } else {
        tl_fail(&lack, "%s %d", signal.bus_id ? "bus" : "branch",
                signal.bus_id + signal.branch_row);
    }
    if (tl_signal_find(&signal, area) >= 0) {
        tl_text_append(lack.text, " with a phase %c", 'a' + phase - 1);
    }
    return lack;
}

bool tl_live_config_check(const tl_live_config *config, const tl_area *area, tl_error *error) {
    for (int i = 0; i < config->mention_count; i++) {
        const tl_signal *signal = &config->mentions[i].signal;
        int line = config->mentions[i].line;
        if (area->grid.horizon.period_count == 0) {
            return tl_fail_at(error, config->path, line, "`live` needs the data of a scenario");
        }
        if (tl_signal_find(signal, area) < 0) {
            return tl_fail_at(error, config->path, line, "area %d has no %s", area->id,
                              describe_lack(*signal, area).text);
        }
    }
    return true;
}
