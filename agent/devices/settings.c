/* The part of agent.yaml that is under `live`. */
#include "devices/backend.h"

#include <limits.h>

#include "grid/horizon.h"

/* One row per protocol. */
#define EACH_BACKEND(ROW)                                                                          \
    ROW(tl_mqtt_backend)                                                                           \
    ROW(tl_modbus_backend)

#define DECLARATION(backend) extern const tl_device_backend backend;
#define ADDRESS(backend) &(backend),

EACH_BACKEND(DECLARATION)

static const tl_device_backend *const backends[] = {EACH_BACKEND(ADDRESS) NULL};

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
    tl_signal signal = {quantity, is_forecast,
                        .bus_id = tl_yaml_integer(tl_yaml_get(item, "bus"), 0, 1, INT_MAX)};
    read_name(tl_yaml_get(item, "device"), signal.device);
    bool is_of_bus = quantity <= TL_QUANTITY_LOAD_MVAR;
    if (is_of_bus != (signal.bus_id != 0) || is_of_bus == (signal.device[0] != '\0')) {
        tl_yaml_fail(item, "this quantity needs a `%s`, and no `%s`", is_of_bus ? "bus" : "device",
                     is_of_bus ? "device" : "bus");
    }
    if (is_forecast && quantity >= TL_QUANTITY_SOC) {
        tl_yaml_fail(item, "soc and p_mw have no forecasts");
    }
    *TL_APPEND(config->mentions, config->mention_count) = (tl_mention){signal, tl_yaml_line(item)};
    return signal;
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
    for (int i = 0; i < config->safe.count; i++) {
        if (strcmp(config->safe.items[i].device, signal.device) == 0) {
            tl_yaml_fail(item, "device `%s` has two safe values", signal.device);
        }
    }
    tl_safe_value *value = TL_APPEND(config->safe.items, config->safe.count);
    TL_COPY(value->device, signal.device, sizeof value->device);
    value->p_mw = tl_yaml_number(tl_yaml_get(item, "p_mw"), 0, -1e9, 1e9);
    value->q_mvar = tl_yaml_number(tl_yaml_get(item, "q_mvar"), 0, -1e9, 1e9);
}

void tl_live_config_read(tl_yaml node, const char *path, tl_live_config *config) {
    *config = (tl_live_config){.path = tl_strdup(path)};
    tl_yaml_expect(node, "", "steps_kept safe connections");
    config->steps_kept = tl_yaml_integer(tl_yaml_get(node, "steps_kept"), 10000, 1, 1000000);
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
    TL_FREE(config->path, config->safe.items, config->connections, config->mentions);
    *config = (tl_live_config){0};
}

bool tl_live_config_check(const tl_live_config *config, const tl_area *area, tl_error *error) {
    for (int i = 0; i < config->mention_count; i++) {
        const tl_signal *signal = &config->mentions[i].signal;
        int line = config->mentions[i].line;
        if (area->grid.horizon.period_count == 0) {
            return tl_fail_at(error, config->path, line, "`live` needs the data of a scenario");
        }
        if (tl_signal_find(signal, area) >= 0) {
            continue;
        }
        if (signal->bus_id) {
            return tl_fail_at(error, config->path, line, "area %d has no bus %d", area->id,
                              signal->bus_id);
        }
        return tl_fail_at(error, config->path, line, "area %d has no %s named `%s`", area->id,
                          signal->quantity == TL_QUANTITY_SOC ? "battery" : "device",
                          signal->device);
    }
    return true;
}
