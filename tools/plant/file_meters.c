/* A plant file's meters. An item stands for one meter per quantity, element, phase and area. */
#include "base/memory.h"
#include "formats/area/horizon_file.h"
#include "grid/horizon.h"
#include "plant/file_reader.h"

#define PLACE_NAMES "buses loads branches ties devices generators solar storage"

typedef enum {
    AT_BUSES,
    AT_LOADS,
    AT_BRANCHES,
    AT_TIES,
    AT_DEVICES,
    AT_GENERATORS, /* the imports too */
    AT_SOLAR,
    AT_STORAGE,
} place;

/* A phase from 1 to 3 is that one alone. */
#define PHASE_CHOICES "together " TL_PHASE_NAMES " each"
enum {
    TOGETHER = 0,
    EACH_PHASE = TL_PHASES + 1,
};

/* What one item asks for, of one quantity. */
typedef struct {
    tl_meter pattern; /* its `area` is 0 for any */
    int phase;
    bool keeps_earlier; /* else it takes the place of an earlier meter of the same signal */
} request;

static void add_meter(tl_plant_file *file, const request *asked, const tl_meter *meter) {
    for (int m = 0; m < file->meter_count; m++) {
        tl_meter *earlier = &file->meters[m];
        if (earlier->element == meter->element && earlier->area == meter->area &&
            tl_signal_equals(&earlier->signal, &meter->signal)) {
            *earlier = asked->keeps_earlier ? *earlier : *meter;
            return;
        }
    }
    *TL_APPEND(file->meters, file->meter_count) = *meter;
}

/* Adds the meters that stand at this bus, and returns how many. */
static int add_at_bus(const tl_plant_reader *reader, const request *asked, tl_meter meter,
                      int bus) {
    const tl_bus_phases *phases = reader->grid->buses[bus].phases;
    meter.area = reader->area_of[bus];
    if (asked->pattern.area && asked->pattern.area != meter.area) {
        return 0;
    }
    int count = 0;
    for (int phase = 0; phase <= TL_PHASES; phase++) {
        bool is_asked = asked->phase == phase || (asked->phase == EACH_PHASE && phase);
        if (is_asked && (!phase || phases->has[phase - 1])) {
            meter.signal.phase = phase;
            add_meter(reader->file, asked, &meter);
            count++;
        }
    }
    return count;
}

static bool is_tie(const tl_plant_reader *reader, int branch) {
    const tl_branch *b = &reader->grid->branches[branch];
    return reader->area_of[b->from] != reader->area_of[b->to];
}

static int add_element(const tl_plant_reader *reader, const request *asked, tl_element_kind kind,
                       int element) {
    const tl_grid *grid = reader->grid;
    tl_meter meter = asked->pattern;
    meter.element = element;
    meter.signal = tl_element_signal(grid, kind, element, asked->pattern.signal.quantity);
    meter.signal.is_forecast = asked->pattern.signal.is_forecast;
    if (kind == TL_ELEMENT_BUS) {
        return add_at_bus(reader, asked, meter, element);
    }
    if (kind == TL_ELEMENT_DEVICE) {
        bool has_it = meter.signal.quantity != TL_QUANTITY_SOC || tl_storage_of(grid, element);
        return has_it ? add_at_bus(reader, asked, meter, grid->generators[element].bus) : 0;
    }
    int count = add_at_bus(reader, asked, meter, grid->branches[element].from);
    if (is_tie(reader, element)) {
        meter.end = 1;
        count += add_at_bus(reader, asked, meter, grid->branches[element].to);
    }
    return count;
}

void tl_plant_add_status_meter(const tl_plant_reader *reader, tl_element_kind kind, int element) {
    request asked = {.keeps_earlier = true};
    asked.pattern.signal.quantity =
        kind == TL_ELEMENT_BRANCH ? TL_QUANTITY_CLOSED : TL_QUANTITY_IN_SERVICE;
    add_element(reader, &asked, kind, element);
}

void tl_plant_meter_all_positions(tl_plant_file *file, const int *area_of) {
    tl_plant_reader reader = {file, file->grid, area_of};
    for (tl_element_kind kind = TL_ELEMENT_BRANCH; kind <= TL_ELEMENT_DEVICE; kind++) {
        for (int i = 0; i < tl_element_count(file->grid, kind); i++) {
            tl_plant_add_status_meter(&reader, kind, i);
        }
    }
}

static bool is_device_at(place where, tl_device_kind kind) {
    place own = kind == TL_DEVICE_SOLAR     ? AT_SOLAR
                : kind == TL_DEVICE_STORAGE ? AT_STORAGE
                                            : AT_GENERATORS;
    return where == AT_DEVICES || where == own;
}

/* Marks the elements of a place. Where it is one of devices, a bus's quantity is metered at their
 * buses. The caller frees the result. */
static bool *choose_place(const tl_plant_reader *reader, place where, tl_quantity quantity,
                          tl_element_kind *kind) {
    const tl_grid *grid = reader->grid;
    tl_error ignored;
    bool is_of_bus = tl_signal_check(&(tl_signal){.quantity = quantity, .bus_id = 1}, &ignored);
    bool is_branches = where == AT_BRANCHES || where == AT_TIES;
    *kind = is_branches                      ? TL_ELEMENT_BRANCH
            : where <= AT_LOADS || is_of_bus ? TL_ELEMENT_BUS
                                             : TL_ELEMENT_DEVICE;
    bool *is_chosen = TL_NEW(bool, tl_element_count(grid, *kind));
    for (int i = 0; where <= AT_LOADS && i < grid->bus_count; i++) {
        is_chosen[i] = where == AT_BUSES || tl_has_load(grid, i);
    }
    for (int k = 0; is_branches && k < grid->branch_count; k++) {
        is_chosen[k] = where == AT_BRANCHES || is_tie(reader, k);
    }
    for (int g = 0; where >= AT_DEVICES && g < grid->generator_count; g++) {
        if (is_device_at(where, grid->horizon.devices[g].kind)) {
            is_chosen[is_of_bus ? grid->generators[g].bus : g] = true;
        }
    }
    return is_chosen;
}

/* The caller frees the result, which is NULL after a fault. */
static bool *choose_elements(const tl_plant_reader *reader, tl_yaml item, tl_quantity quantity,
                             tl_element_kind *kind) {
    tl_yaml at = tl_yaml_get(item, "at"), names = at;
    int given = at.id != 0;
    for (tl_element_kind k = 0; k < TL_ELEMENT_KINDS; k++) {
        if (tl_yaml_get(item, tl_elements_key(k)).id) {
            names = tl_yaml_get(item, tl_elements_key(k));
            *kind = k;
            given++;
        }
    }
    if (given != 1) {
        tl_yaml_fail(item, "give one of `at`, `buses`, `branches` and `devices`");
        return NULL;
    }
    return at.id ? choose_place(reader, (place)tl_yaml_choice(at, 0, PLACE_NAMES), quantity, kind)
                 : tl_elements_read(reader->grid, *kind, names);
}

static request read_request(const tl_plant_reader *reader, tl_yaml item, tl_quantity quantity) {
    bool is_feeder = tl_grid_is_feeder(reader->grid);
    tl_yaml phase = tl_yaml_get(item, "phase");
    if (phase.id && !is_feeder) {
        tl_yaml_fail(phase, "only a feeder has phases");
    }
    int usual_phase = is_feeder && quantity == TL_QUANTITY_VM_PU ? EACH_PHASE : TOGETHER;
    return (request){
        .phase = tl_yaml_choice(phase, usual_phase, PHASE_CHOICES),
        .pattern = {.signal = {.quantity = quantity,
                               .is_forecast = tl_yaml_flag(tl_yaml_get(item, "forecast"), false)},
                    .area =
                        tl_yaml_integer(tl_yaml_get(item, "area"), 0, 1, reader->grid->bus_count),
                    .noise = tl_yaml_quantity(item, "noise", 0, 0),
                    .relative_noise = tl_yaml_number(tl_yaml_get(item, "relative_noise"), 0, 0, 1),
                    .resolution = tl_yaml_quantity(item, "resolution", 0, TL_SMALLEST),
                    .interval_s = tl_yaml_quantity(item, "interval_s", 0, TL_SMALLEST)}};
}

static void read_quantity(const tl_plant_reader *reader, tl_yaml item, tl_yaml name) {
    tl_quantity quantity = (tl_quantity)tl_yaml_choice(name, 0, TL_QUANTITY_NAMES);
    request asked = read_request(reader, item, quantity);
    tl_element_kind kind = TL_ELEMENT_BUS;
    bool *is_chosen = choose_elements(reader, item, quantity, &kind);
    for (int i = 0; is_chosen && i < tl_element_count(reader->grid, kind) && tl_yaml_ok(item);
         i++) {
        if (!is_chosen[i]) {
            continue;
        }
        tl_error error;
        tl_signal signal = tl_element_signal(reader->grid, kind, i, quantity);
        signal.is_forecast = asked.pattern.signal.is_forecast;
        signal.phase = asked.phase == EACH_PHASE ? 1 : asked.phase;
        if (!tl_signal_check(&signal, &error)) {
            tl_yaml_fail(name, "%s", error.text);
        } else if (add_element(reader, &asked, kind, i) == 0 && !tl_yaml_get(item, "at").id) {
            tl_yaml_fail(item,
                         "there can be no meter of %s: its element lacks that phase or quantity, "
                         "or is in another area",
                         tl_signal_format(&signal).text);
        }
    }
    free(is_chosen);
}

void tl_plant_read_meters(const tl_plant_reader *reader, tl_yaml list) {
    for (int i = 0; i < tl_yaml_count(list) && tl_yaml_ok(list); i++) {
        tl_yaml item = tl_yaml_item(list, i);
        tl_yaml_expect(item, "quantity",
                       "at buses branches devices phase area forecast noise relative_noise "
                       "resolution interval_s");
        tl_yaml quantities = tl_yaml_get(item, "quantity");
        for (int q = 0; q < tl_one_or_more_count(quantities); q++) {
            read_quantity(reader, item, tl_one_or_more_item(quantities, q));
        }
    }
}
