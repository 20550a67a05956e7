/* libmodbus builds the replies. Its own receiving blocks on half a request, and it sleeps before it
 * refuses a bad count, so requests are framed and checked here first. */
#include "plant/live/modbus_server.h"

#include <modbus/modbus.h>

#include "base/memory.h"
#include "plant/internal.h"
#include "plant/live/clients.h"

/* Where the fields of a request begin. Its `length` counts the bytes from the unit on. */
enum {
    AT_PROTOCOL = 2,
    AT_LENGTH = 4,
    AT_UNIT = 6,
    AT_FUNCTION = 7,
    AT_ADDRESS = 8,
    AT_COUNT = 10,
    AT_BYTE_COUNT = 12, /* a read ends here */
    AT_VALUES = 13,
};

enum {
    NO_EXCEPTION = 0,
    /* What a gateway answers when the meter behind it does not. */
    SILENT_METER = MODBUS_EXCEPTION_GATEWAY_TARGET,
};

struct tl_modbus_server {
    tl_clocked_plant *clocked;
    const tl_register_map *map;
    tl_plant_listener *listener;
    modbus_t *modbus;
    modbus_mapping_t *tables;
    double expires_ms; /* when the watchdog runs out; 0 until it is first fed */
    bool has_expired;  /* the journal says so */
};

typedef struct {
    const uint8_t *bytes;
    int size, first, count;
} request;

static int word_at(const uint8_t *bytes) {
    return bytes[0] << 8U | bytes[1];
}

static float number_of(uint32_t high, uint32_t low) {
    uint32_t bits = high << 16U | low;
    float number;
    memcpy(&number, &bits, sizeof number);
    return number;
}

static void put_number(uint16_t *registers, int index, double value) {
    float number = (float)value;
    uint32_t bits;
    memcpy(&bits, &number, sizeof bits);
    registers[TL_WORDS_PER_NUMBER * index] = (uint16_t)(bits >> 16U);
    registers[TL_WORDS_PER_NUMBER * index + 1] = (uint16_t)bits;
}

static double output_value(const tl_modbus_server *server, int index) {
    const uint16_t *words = &server->tables->tab_registers[TL_WORDS_PER_NUMBER * index];
    return number_of(words[0], words[1]);
}

static double valid_s(const tl_modbus_server *server) {
    return fmax(0, server->expires_ms - tl_unix_ms()) / 1e3;
}

static unsigned check_range(const request *r, int expected_size, int most, int table_size) {
    if (r->size != expected_size || r->count < 1 || r->count > most) {
        return MODBUS_EXCEPTION_ILLEGAL_DATA_VALUE;
    }
    return r->first + r->count > table_size ? MODBUS_EXCEPTION_ILLEGAL_DATA_ADDRESS : NO_EXCEPTION;
}

static unsigned load_positions(tl_modbus_server *server, const request *r) {
    for (int i = r->first; i < r->first + r->count; i++) {
        const tl_meter_report *report =
            tl_plant_report(server->clocked->plant, server->map->positions[i]);
        if (report->is_silent) {
            return SILENT_METER;
        }
        server->tables->tab_input_bits[i] = report->values[0] != 0;
    }
    return NO_EXCEPTION;
}

/* The plant's forecast starts with the step in which it was made, and Modbus's with the next to
 * begin. Beyond its end the last value holds. */
static double reported_value(const tl_plant *plant, const tl_meter_report *report, int period) {
    double next_step = plant->now_s < 0 ? 0 : tl_plant_step(plant) + 1;
    double index = next_step - round(report->start_s / plant->step_s) + period;
    return report->values[(int)fmax(0, fmin(index, report->count - 1))];
}

static unsigned load_numbers(tl_modbus_server *server, const request *r) {
    const tl_plant *plant = server->clocked->plant;
    for (int i = r->first / TL_WORDS_PER_NUMBER; TL_WORDS_PER_NUMBER * i < r->first + r->count;
         i++) {
        tl_metered_number number = server->map->numbers[i];
        const tl_meter_report *report = tl_plant_report(plant, number.meter);
        if (report->is_silent) {
            return SILENT_METER;
        }
        put_number(server->tables->tab_input_registers, i,
                   reported_value(plant, report, number.period));
    }
    return NO_EXCEPTION;
}

static unsigned check_write(const tl_modbus_server *server, const request *r) {
    unsigned exception = check_range(r, AT_VALUES + 2 * r->count, MODBUS_MAX_WRITE_REGISTERS,
                                     server->tables->nb_registers);
    if (exception || r->bytes[AT_BYTE_COUNT] != 2 * r->count) {
        return exception ? exception : MODBUS_EXCEPTION_ILLEGAL_DATA_VALUE;
    }
    if (r->first % TL_WORDS_PER_NUMBER || r->count % TL_WORDS_PER_NUMBER) {
        return MODBUS_EXCEPTION_ILLEGAL_DATA_ADDRESS; /* half a number */
    }
    for (int at = 0; at < r->count; at += TL_WORDS_PER_NUMBER) {
        const uint8_t *bytes = r->bytes + AT_VALUES + 2 * at;
        float value = number_of((uint32_t)word_at(bytes), (uint32_t)word_at(bytes + 2));
        tl_holding_kind kind = server->map->outputs[(r->first + at) / TL_WORDS_PER_NUMBER].kind;
        bool has_sign = kind == TL_HOLDING_P_MW || kind == TL_HOLDING_Q_MVAR;
        if (!isfinite(value) || (value < 0 && !has_sign)) {
            return MODBUS_EXCEPTION_ILLEGAL_DATA_VALUE;
        }
    }
    return NO_EXCEPTION;
}

/* Checks the request, and brings the registers that it reads up to date. */
static unsigned prepare(tl_modbus_server *server, const request *r) {
    const modbus_mapping_t *tables = server->tables;
    unsigned exception = NO_EXCEPTION;
    switch (r->bytes[AT_FUNCTION]) {
    case MODBUS_FC_READ_DISCRETE_INPUTS:
        exception = check_range(r, AT_BYTE_COUNT, MODBUS_MAX_READ_BITS, tables->nb_input_bits);
        return exception ? exception : load_positions(server, r);
    case MODBUS_FC_READ_INPUT_REGISTERS:
        exception =
            check_range(r, AT_BYTE_COUNT, MODBUS_MAX_READ_REGISTERS, tables->nb_input_registers);
        return exception ? exception : load_numbers(server, r);
    case MODBUS_FC_READ_HOLDING_REGISTERS:
        put_number(tables->tab_registers, TL_HOLDING_VALID_S, valid_s(server));
        return check_range(r, AT_BYTE_COUNT, MODBUS_MAX_READ_REGISTERS, tables->nb_registers);
    case MODBUS_FC_WRITE_MULTIPLE_REGISTERS:
        return check_write(server, r);
    default:
        return MODBUS_EXCEPTION_ILLEGAL_FUNCTION;
    }
}

static void note(const tl_modbus_server *server, const char *news) {
    char text[TL_TEXT_SIZE] = "";
    tl_text_append(text, "the set-points of area %d %s", server->map->area, news);
    tl_clocked_plant_note(server->clocked, text);
}

/* Feeding the watchdog puts all of the area's set-points in force together. A device whose active
 * power has never been written has a NaN there, which the plant ignores. */
static void feed_watchdog(tl_modbus_server *server) {
    tl_plant *plant = server->clocked->plant;
    server->expires_ms = tl_unix_ms() + 1e3 * output_value(server, TL_HOLDING_VALID_S);
    double expires_s = tl_clocked_plant_time_s(server->clocked, server->expires_ms);
    for (int i = 0; i < server->map->output_count; i++) {
        tl_holding output = server->map->outputs[i];
        double mw = output_value(server, i);
        if (output.kind == TL_HOLDING_P_MW) {
            tl_plant_set_output(plant, output.element, CMPLX(mw, output_value(server, i + 1)),
                                expires_s);
        } else if (output.kind == TL_HOLDING_SHED_MW) { /* at the load's own power factor */
            double complex load =
                mw > 0 ? tl_plant_demand(plant, tl_plant_step(plant), output.element) : 0;
            tl_plant_shed(plant, output.element, creal(load) > 0 ? load * mw / creal(load) : 0,
                          expires_s);
        }
    }
    if (server->has_expired && valid_s(server) > 0) {
        server->has_expired = false;
        note(server, "are in force again");
    }
}

static int serve(void *context, tl_plant_client *client, const uint8_t *data, size_t size) {
    tl_modbus_server *server = context;
    if (size < AT_UNIT) {
        return 0;
    }
    request r = {.bytes = data, .size = AT_UNIT + word_at(data + AT_LENGTH)};
    if (word_at(data + AT_PROTOCOL) != 0 || r.size <= AT_FUNCTION ||
        r.size > MODBUS_TCP_MAX_ADU_LENGTH) {
        return TL_DROP_CLIENT;
    }
    if (size < (size_t)r.size) {
        return 0;
    }
    if (r.size >= AT_BYTE_COUNT) {
        r.first = word_at(data + AT_ADDRESS);
        r.count = word_at(data + AT_COUNT);
    }
    tl_clocked_plant_scan(server->clocked);
    unsigned exception = prepare(server, &r);
    modbus_set_socket(server->modbus, tl_plant_client_socket(client));
    int sent = exception ? modbus_reply_exception(server->modbus, data, exception)
                         : modbus_reply(server->modbus, data, r.size, server->tables);
    if (!exception && data[AT_FUNCTION] == MODBUS_FC_WRITE_MULTIPLE_REGISTERS &&
        r.first == TL_WORDS_PER_NUMBER * TL_HOLDING_VALID_S) {
        feed_watchdog(server);
    }
    return sent < 0 ? TL_DROP_CLIENT : r.size;
}

tl_modbus_server *tl_modbus_server_open(uv_loop_t *loop, tl_clocked_plant *clocked,
                                        const tl_register_map *map, tl_error *error) {
    tl_modbus_server *server = TL_NEW(tl_modbus_server, 1);
    *server =
        (tl_modbus_server){.clocked = clocked,
                           .map = map,
                           .modbus = modbus_new_tcp(NULL, 0),
                           .tables = modbus_mapping_new(0, map->position_count,
                                                        TL_WORDS_PER_NUMBER * map->output_count,
                                                        TL_WORDS_PER_NUMBER * map->number_count)};
    if (!server->modbus || !server->tables) {
        abort(); /* out of memory */
    }
    for (int i = 0; i < map->output_count; i++) {
        if (map->outputs[i].kind == TL_HOLDING_P_MW || map->outputs[i].kind == TL_HOLDING_STEP) {
            put_number(server->tables->tab_registers, i, NAN);
        }
    }
    server->listener = tl_plant_listen_tcp(
        loop, &map->address, (tl_plant_service){MODBUS_TCP_MAX_ADU_LENGTH, serve, server}, error);
    if (!server->listener) {
        tl_modbus_server_close(server);
        return NULL;
    }
    return server;
}

void tl_modbus_server_close(tl_modbus_server *server) {
    if (server) {
        tl_plant_listener_close(server->listener);
        modbus_mapping_free(server->tables);
        modbus_free(server->modbus);
        free(server);
    }
}

void tl_modbus_server_watch(tl_modbus_server *server) {
    if (server->expires_ms > 0 && !server->has_expired && valid_s(server) == 0) {
        server->has_expired = true;
        note(server, "expire");
    }
}

json_t *tl_modbus_server_json(const tl_modbus_server *server) {
    double step = output_value(server, TL_HOLDING_STEP);
    return json_pack("{si ss si so sf}", "area", server->map->area, "address",
                     tl_address_format(&server->map->address, "").text, "connections",
                     tl_plant_client_count(server->listener), "step",
                     isnan(step) ? json_null() : json_integer((json_int_t)fmin(step, INT32_MAX)),
                     "valid_s", valid_s(server));
}
