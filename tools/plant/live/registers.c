#include "plant/live/registers.h"

#include "base/memory.h"
#include "grid/horizon.h"

enum {
    ADDRESS_COUNT = 65536,
    LONGEST_FORECAST = 62, /* one request reads up to 125 registers */
    /* By default an agent averages its readings over a quarter of a step, so it then has two or
     * three. A reading that has missed this many polls is stale. */
    POLLS_PER_STEP = 10,
};

static const double SHORTEST_POLL_MS = 10, LONGEST_POLL_MS = 1000;

static const char *const OUTPUT_NAMES[] = {"valid_s", "step", "p_mw", "q_mvar", "shed_mw"};

/* Positions go by their elements and not by the file's order, which its events affect. */
static int compare_positions(const void *left, const void *right, void *meters) {
    const tl_meter *a = (const tl_meter *)meters + *(const int *)left;
    const tl_meter *b = (const tl_meter *)meters + *(const int *)right;
    return a->signal.quantity != b->signal.quantity
               ? (int)a->signal.quantity - (int)b->signal.quantity
               : a->element - b->element;
}

static void list_inputs(tl_register_map *map, const tl_plant_file *file, int horizon) {
    for (int m = 0; m < file->meter_count; m++) {
        const tl_signal *signal = &file->meters[m].signal;
        if (file->meters[m].area != map->area) {
            continue;
        }
        if (tl_signal_is_status(signal)) {
            *TL_APPEND(map->positions, map->position_count) = m;
            continue;
        }
        for (int t = 0; t < (signal->is_forecast ? horizon : 1) && t < LONGEST_FORECAST; t++) {
            *TL_APPEND(map->numbers, map->number_count) = (tl_metered_number){m, t};
        }
    }
    if (map->positions) {
        qsort_r(map->positions, (size_t)map->position_count, sizeof *map->positions,
                compare_positions, file->meters);
    }
}

static void add_output(tl_register_map *map, tl_holding_kind kind, int element) {
    *TL_APPEND(map->outputs, map->output_count) = (tl_holding){kind, element};
}

static void list_outputs(tl_register_map *map, const tl_grid *grid, const int *area_of) {
    add_output(map, TL_HOLDING_VALID_S, 0);
    add_output(map, TL_HOLDING_STEP, 0);
    for (int g = 0; g < grid->generator_count; g++) {
        if (area_of[grid->generators[g].bus] == map->area) {
            add_output(map, TL_HOLDING_P_MW, g);
            add_output(map, TL_HOLDING_Q_MVAR, g);
        }
    }
    for (int i = 0; grid->horizon.shed_price > 0 && i < grid->bus_count; i++) {
        if (area_of[i] == map->area && tl_has_load(grid, i)) {
            add_output(map, TL_HOLDING_SHED_MW, i);
        }
    }
}

bool tl_register_map_fill(tl_register_map *map, const tl_plant_file *file, const int *area_of,
                          int horizon, tl_error *error) {
    list_inputs(map, file, horizon);
    list_outputs(map, file->grid, area_of);
    int most = ADDRESS_COUNT / TL_WORDS_PER_NUMBER;
    return (map->number_count <= most && map->output_count <= most &&
            map->position_count <= ADDRESS_COUNT) ||
           tl_fail(error,
                   "the meters or set-points of area %d need more than Modbus's %d addresses; use "
                   "more areas or fewer meters",
                   map->area, ADDRESS_COUNT);
}

void tl_register_map_clear(tl_register_map *map) {
    TL_FREE(map->numbers, map->positions, map->outputs);
    *map = (tl_register_map){0};
}

/* One entry of a map, as the agent and the table name it. */
typedef struct {
    const char *table;
    int address;
    const char *owner; /* bus, branch or device; empty for the watchdog and the step */
    char element[TL_DEVICE_NAME_SIZE], quantity[TL_DEVICE_NAME_SIZE], phase[2];
    int periods; /* 0 unless it is a forecast */
} entry;

/* A signal's name is KIND/OWNER/ELEMENT/QUANTITY, and then its phase. */
static entry input_entry(const char *table, int address, const tl_signal *signal) {
    entry e = {.table = table,
               .address = address,
               .owner = signal->bus_id       ? "bus"
                        : signal->branch_row ? "branch"
                                             : "device"};
    (void)sscanf(tl_signal_format(signal).text, "%*[^/]/%*[^/]/%63[^/]/%63[^/]/%1s", e.element,
                 e.quantity, e.phase);
    return e;
}

static entry output_entry(const tl_grid *grid, int address, tl_holding output) {
    entry e = {.table = "holding", .address = address, .owner = ""};
    snprintf(e.quantity, sizeof e.quantity, "%s", OUTPUT_NAMES[output.kind]);
    if (output.kind == TL_HOLDING_SHED_MW) {
        e.owner = "bus";
        snprintf(e.element, sizeof e.element, "%d", grid->buses[output.element].id);
    } else if (output.kind >= TL_HOLDING_P_MW) {
        e.owner = "device";
        TL_COPY(e.element, grid->horizon.devices[output.element].name, sizeof e.element);
    }
    return e;
}

/* The inputs, and then the outputs. The caller frees them. */
static entry *entries_of(const tl_register_map *map, const tl_plant_file *file, int *count) {
    entry *entries = TL_NEW(entry, map->number_count + map->position_count + map->output_count);
    *count = 0;
    for (int i = 0; i < map->number_count; i++) {
        const tl_signal *signal = &file->meters[map->numbers[i].meter].signal;
        if (map->numbers[i].period == 0) {
            entries[(*count)++] = input_entry("input", TL_WORDS_PER_NUMBER * i, signal);
        }
        entries[*count - 1].periods += signal->is_forecast;
    }
    for (int i = 0; i < map->position_count; i++) {
        entries[(*count)++] = input_entry("discrete", i, &file->meters[map->positions[i]].signal);
    }
    for (int i = 0; i < map->output_count; i++) {
        entries[(*count)++] = output_entry(file->grid, TL_WORDS_PER_NUMBER * i, map->outputs[i]);
    }
    return entries;
}

static bool is_bit(const entry *e) {
    return strcmp(e->table, "discrete") == 0;
}

static void write_config_entry(FILE *out, const entry *e, bool is_input) {
    fputs("        - {", out);
    if (*e->owner) {
        fprintf(out, "%s: %s, ", e->owner, e->element);
    }
    fprintf(out, "quantity: %s", e->quantity);
    if (*e->phase) {
        fprintf(out, ", phase: %s", e->phase);
    }
    if (e->periods) {
        fprintf(out, ", forecast: %d", e->periods);
    }
    if (is_input) {
        fprintf(out, ", table: %s", e->table);
    }
    fprintf(out, ", register: %d%s}\n", e->address, is_bit(e) ? "" : ", type: float32");
}

void tl_register_map_write_config(FILE *out, const tl_register_map *map, const tl_plant_file *file,
                                  double step_s) {
    double poll_ms = fmax(SHORTEST_POLL_MS, fmin(LONGEST_POLL_MS, 1e3 * step_s / POLLS_PER_STEP));
    fprintf(out,
            "\n# The area's devices and meters, as `tieline plant` serves them.\n"
            "live:\n  connections:\n    - type: modbus\n      name: plant\n      address: \"%s\"\n"
            "      write: true\n      poll_ms: %g\n      max_age_s: %g\n      inputs:\n",
            tl_address_format(&map->address, "").text, poll_ms, POLLS_PER_STEP * poll_ms / 1e3);
    int count = 0;
    entry *entries = entries_of(map, file, &count);
    int input_count = count - map->output_count;
    for (int i = 0; i < count; i++) {
        fputs(i == input_count ? "      outputs:\n" : "", out);
        write_config_entry(out, &entries[i], i < input_count);
    }
    free(entries);
}

void tl_register_maps_write_table(FILE *out, const tl_register_map *maps, int count,
                                  const tl_plant_file *file) {
    fputs("area,table,register,type,of,element,quantity,phase,forecast\n", out);
    for (const tl_register_map *map = maps; map < maps + count; map++) {
        int entry_count = 0;
        entry *entries = entries_of(map, file, &entry_count);
        for (const entry *e = entries; e < entries + entry_count; e++) {
            fprintf(out, "%d,%s,%d,%s,%s,%s,%s,%s,%d\n", map->area, e->table, e->address,
                    is_bit(e) ? "bit" : "float32", e->owner, e->element, e->quantity, e->phase,
                    e->periods);
        }
        free(entries);
    }
}
