/* tieline check: what was read, and anything doubtful. */
#include "base/memory.h"
#include "cli/scenario.h"
#include "commands/commands.h"
#include "grid/graph.h"
#include "grid/horizon.h"
#include "options/groups.h"
#include "partition/partition.h"
#include "peer/peer.h"
#include "result/json.h"

#include <math.h>

typedef struct {
    int islands, areas, zones;
    double served_mw, served_mvar, capacity_mw; /* of what is in service */
} totals;

static int compare_ints(const void *a, const void *b) {
    int left = *(const int *)a;
    int right = *(const int *)b;
    return (left > right) - (left < right);
}

/* Sorts `values`. */
static int count_distinct(int *values, int count) {
    qsort(values, (size_t)count, sizeof *values, compare_ints);
    int distinct = 0;
    for (int i = 0; i < count; i++) {
        distinct += i == 0 || values[i] != values[i - 1];
    }
    return distinct;
}

static totals add_up(const tl_grid *grid) {
    int *areas = TL_NEW(int, grid->bus_count);
    int *zones = TL_NEW(int, grid->bus_count);
    totals sum = {.islands = tl_grid_islands(grid, areas)};
    for (int k = 0; k < grid->bus_count; k++) {
        areas[k] = grid->buses[k].area;
        zones[k] = grid->buses[k].zone;
        sum.served_mw += grid->buses[k].load_mw;
        sum.served_mvar += grid->buses[k].load_mvar;
    }
    for (int g = 0; g < grid->generator_count; g++) {
        const tl_generator *unit = &grid->generators[g];
        sum.capacity_mw +=
            unit->phases && unit->phases->kind == TL_UNIT_SOURCE ? 0 : unit->p_max_mw;
    }
    sum.areas = count_distinct(areas, grid->bus_count);
    sum.zones = count_distinct(zones, grid->bus_count);
    free(areas);
    free(zones);
    return sum;
}

/* The caller releases it. */
static json_t *case_json(const tl_case *source, const totals *sum) {
    const tl_grid *grid = &source->grid;
    json_t *document = tl_json_document();
    tl_json_put_text(document, "case", grid->name);
    tl_json_put_integer(document, "buses", source->bus_rows);
    tl_json_put_integer(document, "branches", source->branch_rows);
    tl_json_put_integer(document, "generators", source->generator_rows);
    tl_json_put_number(document, "load_mw", source->load_mw);
    tl_json_put_number(document, "base_mva", grid->base_mva);
    tl_json_put_flag(document, "has_costs", grid->has_costs);
    tl_json_put_integer(document, "islands", sum->islands);
    tl_json_put_integer(document, "areas", sum->areas);
    tl_json_put_integer(document, "zones", sum->zones);
    json_t *in_service = tl_json_put_object(document, "in_service");
    tl_json_put_integer(in_service, "buses", grid->bus_count);
    tl_json_put_integer(in_service, "branches", tl_closed_branch_count(grid));
    tl_json_put_integer(in_service, "generators", grid->generator_count);
    tl_json_put_number(in_service, "load_mw", sum->served_mw);
    tl_json_put_number(in_service, "load_mvar", sum->served_mvar);
    tl_json_put_number(in_service, "capacity_mw", sum->capacity_mw);
    tl_json_put_texts(document, "warnings", source->warnings.texts, source->warnings.count);
    return document;
}

static void print_count(const char *label, int rows, int in_service) {
    printf("%-12s%d", label, rows);
    if (in_service != rows) {
        printf(" (%d in service)", in_service);
    }
    putchar('\n');
}

static void print_text(const tl_case *source, const totals *sum) {
    const tl_grid *grid = &source->grid;
    printf("Case        %s\n", grid->name);
    print_count("Buses", source->bus_rows, grid->bus_count);
    print_count("Branches", source->branch_rows, tl_closed_branch_count(grid));
    print_count("Generators", source->generator_rows, grid->generator_count);
    printf("Load        %.8g MW, %.8g MVAr", sum->served_mw, sum->served_mvar);
    if (source->bus_rows != grid->bus_count) {
        printf(" in service (%.8g MW in the file)", source->load_mw);
    }
    printf("\nCapacity    %.8g MW%s\nBase        %g MVA\n", sum->capacity_mw,
           tl_grid_is_feeder(grid) ? ", besides the source" : "", grid->base_mva);
    printf("Costs       %s\n", grid->has_costs ? "given" : "none: solve with --objective loss");
    printf("Islands     %d\nAreas       %d\nZones       %d\nWarnings    %d\n", sum->islands,
           sum->areas, sum->zones, source->warnings.count);
}

static void print_and_release(json_t *document) {
    tl_json_print(document, stdout);
    json_decref(document);
}

static tl_exit describe(const tl_arguments *arguments, const tl_case *source, tl_error *error) {
    (void)error;
    totals sum = add_up(&source->grid);
    if (arguments->json) {
        print_and_release(case_json(source, &sum));
    } else {
        print_text(source, &sum);
    }
    return TL_EXIT_DONE;
}

static void put_scenario(json_t *object, const tl_scenario *scenario) {
    static const char *const keys[] = {"generators", "solar", "imports", "storage"};
    const tl_grid *grid = &scenario->source.grid;
    double peak_mw = -INFINITY, load_mwh = 0;
    for (int t = 0; t < scenario->steps; t++) {
        double load_mw = 0;
        for (int i = 0; i < grid->bus_count; i++) {
            load_mw += tl_load_at(grid, t, i).mw;
        }
        peak_mw = fmax(peak_mw, load_mw);
        load_mwh += load_mw * grid->horizon.period_h;
    }
    tl_json_put_integer(object, "steps", scenario->steps);
    tl_json_put_number(object, "step_minutes", grid->horizon.period_h * 60);
    tl_json_put_integer(object, "horizon", scenario->horizon);
    tl_json_put_integer(object, "open_branches", grid->branch_count - tl_closed_branch_count(grid));
    tl_json_put_number(object, "peak_load_mw", peak_mw);
    tl_json_put_number(object, "load_mwh", load_mwh);
    for (tl_device_kind kind = 0; kind <= TL_DEVICE_STORAGE; kind++) {
        int count = 0;
        for (int g = 0; g < grid->generator_count; g++) {
            count += grid->horizon.devices[g].kind == kind;
        }
        tl_json_put_integer(object, keys[kind], count);
    }
}

static tl_exit describe_scenario(const tl_arguments *arguments, const tl_scenario *scenario,
                                 tl_error *error) {
    const tl_grid *grid = &scenario->source.grid;
    tl_options options = TL_DEFAULT_OPTIONS;
    options.objective = TL_OBJECTIVE_LOSS; /* which needs no costs */
    if (scenario->model) {
        snprintf(options.model, sizeof options.model, "%s", scenario->model);
    }
    tl_partition partition;
    if (!tl_peer_check(&options, grid, error) ||
        !tl_partition_make(grid, scenario->areas, &partition, error)) {
        return TL_EXIT_BAD_INPUT;
    }
    totals sum = add_up(grid);
    sum.areas = partition.area_count;
    tl_partition_clear(&partition);
    json_t *document = case_json(&scenario->source, &sum);
    json_t *object = tl_json_put_object(document, "scenario");
    put_scenario(object, scenario);
    if (arguments->json) {
        print_and_release(document);
        return TL_EXIT_DONE;
    }
    printf("Scenario    %s\nSteps       %d of %g minutes, horizon %d\n", arguments->operand,
           scenario->steps, tl_json_number(object, "step_minutes"), scenario->horizon);
    printf("Devices     generators %.0f, solar %.0f, imports %.0f, storage %.0f\n",
           tl_json_number(object, "generators"), tl_json_number(object, "solar"),
           tl_json_number(object, "imports"), tl_json_number(object, "storage"));
    printf("Demand      %.8g MWh, at most %.8g MW\n", tl_json_number(object, "load_mwh"),
           tl_json_number(object, "peak_load_mw"));
    if (tl_json_number(object, "open_branches") > 0) {
        printf("Switches    %.0f normally open\n", tl_json_number(object, "open_branches"));
    }
    print_text(&scenario->source, &sum);
    json_decref(document);
    return TL_EXIT_DONE;
}

static tl_exit run(const tl_arguments *arguments, tl_error *error) {
    return tl_is_scenario(arguments->operand)
               ? tl_with_scenario(arguments, describe_scenario, error)
               : tl_with_case(arguments, describe, error);
}

static const tl_option_group *const groups[] = {&tl_general_group, NULL};

const tl_command tl_check_command = {"check", "CASE|SCENARIO",
                                     "Show what was read, and anything doubtful", groups, run};
