#include "dispatch/signal.h"

#include <limits.h>
#include <stdio.h>

#include "base/memory.h"
#include "grid/horizon.h"

typedef enum {
    OF_BUS = 1,
    OF_BRANCH = 2,
    OF_DEVICE = 4,
} owner;

static const struct {
    const char *name;
    int owners;
    bool has_forecast, has_phases;
} QUANTITIES[TL_QUANTITY_COUNT] = {
    [TL_QUANTITY_LOAD_MW] = {"load_mw", OF_BUS, .has_forecast = true},
    [TL_QUANTITY_LOAD_MVAR] = {"load_mvar", OF_BUS, .has_forecast = true},
    [TL_QUANTITY_AVAILABLE_MW] = {"available_mw", OF_DEVICE, .has_forecast = true},
    [TL_QUANTITY_PRICE] = {"price", OF_DEVICE, .has_forecast = true},
    [TL_QUANTITY_SOC] = {"soc", .owners = OF_DEVICE},
    [TL_QUANTITY_P_MW] = {"p_mw", OF_DEVICE | OF_BRANCH, .has_phases = true},
    [TL_QUANTITY_Q_MVAR] = {"q_mvar", OF_DEVICE | OF_BRANCH, .has_phases = true},
    [TL_QUANTITY_VM_PU] = {"vm_pu", OF_BUS, .has_phases = true},
    [TL_QUANTITY_CLOSED] = {"closed", .owners = OF_BRANCH},
    [TL_QUANTITY_IN_SERVICE] = {"in_service", .owners = OF_DEVICE},
};

static int owners_of(const tl_signal *signal) {
    return (signal->bus_id ? OF_BUS : 0) | (signal->branch_row ? OF_BRANCH : 0) |
           (signal->device[0] ? OF_DEVICE : 0);
}

static const char *owner_name(int kind) {
    return kind == OF_BUS ? "bus" : kind == OF_BRANCH ? "branch" : "device";
}

static bool refuse_quantity(int kind, tl_error *error) {
    tl_fail(error, "a %s has", owner_name(kind));
    for (int q = 0, listed = 0; q < TL_QUANTITY_COUNT; q++) {
        if (QUANTITIES[q].owners & kind) {
            tl_text_append(error->text, "%s %s", listed++ ? "," : "", QUANTITIES[q].name);
        }
    }
    return false;
}

bool tl_signal_check(const tl_signal *signal, tl_error *error) {
    int kind = owners_of(signal);
    if (kind != OF_BUS && kind != OF_BRANCH && kind != OF_DEVICE) {
        return tl_fail(error, "give one of `bus`, `branch` and `device`");
    }
    if (signal->quantity >= TL_QUANTITY_COUNT || !(QUANTITIES[signal->quantity].owners & kind)) {
        return refuse_quantity(kind, error);
    }
    const char *name = QUANTITIES[signal->quantity].name;
    if (signal->is_forecast && !QUANTITIES[signal->quantity].has_forecast) {
        return tl_fail(error, "%s has no forecasts", name);
    }
    return !signal->phase || QUANTITIES[signal->quantity].has_phases ||
           tl_fail(error, "%s is of all phases together", name);
}

/* Moves past `word` if the text starts with it. */
static bool skip(const char **text, const char *word) {
    bool is_there = strncmp(*text, word, strlen(word)) == 0;
    *text += is_there ? strlen(word) : 0;
    return is_there;
}

/* 0 unless the first `length` characters are a positive number. */
static int number_in(const char *text, size_t length) {
    long long number = strspn(text, "0123456789") == length ? strtoll(text, NULL, 10) : 0;
    return number <= INT_MAX ? (int)number : 0;
}

static bool parse_quantity(const char *text, tl_signal *signal, tl_error *error) {
    size_t length = strcspn(text, "/");
    while (signal->quantity < TL_QUANTITY_COUNT &&
           (strlen(QUANTITIES[signal->quantity].name) != length ||
            strncmp(QUANTITIES[signal->quantity].name, text, length) != 0)) {
        signal->quantity++;
    }
    if (text[length]) {
        const char *phase = text + length + 1;
        if (*phase < 'a' || *phase >= 'a' + TL_PHASES || phase[1]) {
            return tl_fail(error, "a phase is a, b or c");
        }
        signal->phase = *phase - 'a' + 1;
    }
    return true;
}

bool tl_signal_parse(const char *text, tl_signal *signal, tl_error *error) {
    *signal = (tl_signal){.is_forecast = skip(&text, "forecast/")};
    bool has_kind = signal->is_forecast || skip(&text, "measurement/");
    int kind = skip(&text, "bus/")      ? OF_BUS
               : skip(&text, "branch/") ? OF_BRANCH
               : skip(&text, "device/") ? OF_DEVICE
                                        : 0;
    size_t length = strcspn(text, "/");
    if (!has_kind || !kind || !text[length] || length >= TL_DEVICE_NAME_SIZE) {
        return tl_fail(error,
                       "expected bus/ID/QUANTITY, branch/ROW/QUANTITY or device/NAME/QUANTITY");
    }
    if (kind == OF_DEVICE) {
        TL_COPY(signal->device, text, length);
    } else {
        *(kind == OF_BUS ? &signal->bus_id : &signal->branch_row) = number_in(text, length);
    }
    if (kind == OF_DEVICE ? !tl_device_name_is_valid(signal->device) : !owners_of(signal)) {
        return tl_fail(error, "that is no %s of a %s", kind == OF_DEVICE ? "name" : "number",
                       owner_name(kind));
    }
    return parse_quantity(text + length + 1, signal, error) && tl_signal_check(signal, error);
}

tl_signal_name tl_signal_format(const tl_signal *signal) {
    static const char *const phases[] = {"", "/a", "/b", "/c"};
    char element[TL_DEVICE_NAME_SIZE];
    if (signal->device[0]) {
        TL_COPY(element, signal->device, sizeof element);
    } else {
        snprintf(element, sizeof element, "%d", signal->bus_id + signal->branch_row);
    }
    tl_signal_name name;
    snprintf(name.text, sizeof name.text, "%s/%s/%s/%s%s",
             signal->is_forecast ? "forecast" : "measurement", owner_name(owners_of(signal)),
             element, QUANTITIES[signal->quantity].name, phases[signal->phase]);
    return name;
}

bool tl_signal_equals(const tl_signal *a, const tl_signal *b) {
    return a->quantity == b->quantity && a->is_forecast == b->is_forecast &&
           a->bus_id == b->bus_id && a->branch_row == b->branch_row && a->phase == b->phase &&
           strcmp(a->device, b->device) == 0;
}

bool tl_signal_is_status(const tl_signal *signal) {
    return signal->quantity == TL_QUANTITY_CLOSED || signal->quantity == TL_QUANTITY_IN_SERVICE;
}

static bool has_phase(const tl_bus *bus, int phase) {
    return !phase || (bus->phases && bus->phases->has[phase - 1]);
}

int tl_signal_find(const tl_signal *signal, const tl_area *area) {
    const tl_grid *grid = &area->grid;
    for (int i = 0; signal->bus_id && i < area->own_bus_count; i++) {
        if (grid->buses[i].id == signal->bus_id) {
            return has_phase(&grid->buses[i], signal->phase) ? i : -1;
        }
    }
    for (int k = 0; signal->branch_row && k < grid->branch_count; k++) {
        if (grid->branches[k].row == signal->branch_row) {
            return has_phase(&grid->buses[tl_own_end(area, k)], signal->phase) ? k : -1;
        }
    }
    for (int g = 0; signal->device[0] && g < grid->generator_count; g++) {
        if (strcmp(grid->horizon.devices[g].name, signal->device) == 0) {
            bool has_quantity = signal->quantity != TL_QUANTITY_SOC || tl_storage_of(grid, g);
            return has_quantity && has_phase(&grid->buses[grid->generators[g].bus], signal->phase)
                       ? g
                       : -1;
        }
    }
    return -1;
}
