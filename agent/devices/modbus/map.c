#include "devices/modbus/map.h"

#include <modbus/modbus.h>

enum {
    REGISTER_COUNT = 65536,
    BITS_PER_REGISTER = 16,
};

static void read_place(tl_yaml item, int values, tl_modbus_entry *e) {
    e->first = tl_yaml_integer(tl_yaml_get(item, "register"), 0, 0, REGISTER_COUNT - 1);
    e->format =
        (tl_register_format){(tl_register_type)tl_yaml_choice(
                                 tl_yaml_get(item, "type"), TL_REGISTER_UINT16, TL_REGISTER_TYPES),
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

static void refuse_keys(tl_yaml item, const char *const *keys, const char *why) {
    for (; *keys; keys++) {
        if (tl_yaml_get(item, *keys).id) {
            tl_yaml_fail(item, "`%s` %s", *keys, why);
        }
    }
}

static void read_position(tl_yaml item, tl_modbus_entry *e) {
    if (e->table >= TL_TABLE_COIL) {
        refuse_keys(item, (const char *[]){"type", "word_order", "scale", "bit", NULL},
                    "is for a register, and this is a single bit");
    }
    e->is_inverted = tl_yaml_flag(tl_yaml_get(item, "invert"), false);
    e->bit = tl_yaml_integer(tl_yaml_get(item, "bit"), -1, 0, BITS_PER_REGISTER * e->words - 1);
    if (e->bit >= 0 && (e->format.type == TL_REGISTER_FLOAT32 || e->format.scale != 1)) {
        tl_yaml_fail(item, "`bit` needs a whole-number `type`, and no `scale`");
    }
}

static void check_analogue(tl_yaml item, const tl_modbus_entry *e) {
    refuse_keys(item, (const char *[]){"bit", "invert", NULL},
                "is for `closed` and `in_service` alone");
    if (e->table >= TL_TABLE_COIL) {
        tl_yaml_fail(item, "a coil or a discrete input can only give `closed` or `in_service`");
    }
    if (!tl_yaml_get(item, "type").id) {
        tl_yaml_fail(item, "`type` is missing; the choices are: %s", TL_REGISTER_TYPES);
    }
}

static void read_input(tl_yaml item, tl_live_config *config, tl_modbus_map *s) {
    tl_yaml_expect(
        item, "quantity register",
        "bus branch device phase table type word_order scale bit invert forecast min max");
    tl_modbus_entry *e = TL_APPEND(s->inputs, s->input_count);
    int periods = tl_yaml_integer(tl_yaml_get(item, "forecast"), 0, 1, TL_MODBUS_LONGEST_FORECAST);
    int quantity = tl_yaml_choice(tl_yaml_get(item, "quantity"), 0, TL_QUANTITY_NAMES);
    e->signal = tl_mention_read(item, (tl_quantity)quantity, periods > 0, config);
    e->table = (tl_modbus_table)tl_yaml_choice(tl_yaml_get(item, "table"), 0, TL_MODBUS_TABLES);
    e->bit = -1;
    read_place(item, periods > 0 ? periods : 1, e);
    if (tl_signal_is_status(&e->signal)) {
        read_position(item, e);
    } else {
        check_analogue(item, e);
    }
    tl_range_read(item, e->signal, config);
}

static void read_output(tl_yaml item, tl_live_config *config, tl_modbus_map *s) {
    tl_yaml_expect(item, "quantity register type", "device bus word_order scale");
    tl_modbus_entry *e = TL_APPEND(s->outputs, s->output_count);
    e->output =
        (tl_modbus_output)tl_yaml_choice(tl_yaml_get(item, "quantity"), 0, TL_MODBUS_OUTPUTS);
    bool is_of_bus = e->output == TL_OUTPUT_SHED_MW;
    const char *owner = is_of_bus ? "bus" : "device", *other_owner = is_of_bus ? "device" : "bus";
    if (tl_yaml_get(item, other_owner).id) {
        tl_yaml_fail(item, "this output takes no `%s`", other_owner);
    } else if (tl_yaml_get(item, owner).id) {
        e->signal = tl_mention_read(item, is_of_bus ? TL_QUANTITY_LOAD_MW : TL_QUANTITY_P_MW, false,
                                    config);
    } else if (e->output < TL_OUTPUT_STEP) {
        tl_yaml_fail(item, "this output needs a `%s`", owner);
    }
    read_place(item, 1, e);
    for (const tl_modbus_entry *other = s->outputs; other < e; other++) {
        if (other->first < e->first + e->words && e->first < other->first + other->words) {
            tl_yaml_fail(item, "this overlaps the output at register %d", other->first);
        }
    }
}

void *tl_modbus_map_read(tl_yaml item, tl_live_config *config) {
    tl_yaml_expect(item, "type address",
                   TL_CONNECTION_KEYS "unit poll_ms timeout_ms inputs outputs");
    tl_modbus_map *s = TL_NEW(tl_modbus_map, 1);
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

void tl_modbus_map_free(void *map) {
    tl_modbus_map *s = map;
    TL_FREE(s->inputs, s->outputs, s);
}
