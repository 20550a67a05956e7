/* tieline check: what was read, and anything doubtful. */
#include "base/memory.h"
#include "cli/command.h"
#include "cli/groups.h"
#include "cli/json.h"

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
        sum.capacity_mw += grid->generators[g].p_max_mw;
    }
    sum.areas = count_distinct(areas, grid->bus_count);
    sum.zones = count_distinct(zones, grid->bus_count);
    free(areas);
    free(zones);
    return sum;
}

static void print_json(const tl_case *source, const totals *sum) {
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
    tl_json_put_integer(in_service, "branches", grid->branch_count);
    tl_json_put_integer(in_service, "generators", grid->generator_count);
    tl_json_put_number(in_service, "load_mw", sum->served_mw);
    tl_json_put_number(in_service, "load_mvar", sum->served_mvar);
    tl_json_put_number(in_service, "capacity_mw", sum->capacity_mw);
    tl_json_put_texts(document, "warnings", source->warnings.texts, source->warnings.count);
    tl_json_print(document, stdout);
    json_decref(document);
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
    print_count("Branches", source->branch_rows, grid->branch_count);
    print_count("Generators", source->generator_rows, grid->generator_count);
    printf("Load        %.8g MW, %.8g MVAr", sum->served_mw, sum->served_mvar);
    if (source->bus_rows != grid->bus_count) {
        printf(" in service (%.8g MW in the file)", source->load_mw);
    }
    printf("\nCapacity    %.8g MW\nBase        %g MVA\n", sum->capacity_mw, grid->base_mva);
    printf("Costs       %s\n", grid->has_costs ? "given" : "none: solve with --objective loss");
    printf("Islands     %d\nAreas       %d\nZones       %d\nWarnings    %d\n", sum->islands,
           sum->areas, sum->zones, source->warnings.count);
}

static tl_exit describe(const tl_arguments *arguments, const tl_case *source, tl_error *error) {
    (void)error;
    totals sum = add_up(&source->grid);
    (arguments->json ? print_json : print_text)(source, &sum);
    return TL_EXIT_DONE;
}

static tl_exit run(const tl_arguments *arguments, tl_error *error) {
    return tl_with_case(arguments, describe, error);
}

static const tl_option_group *const groups[] = {&tl_general_group, NULL};

const tl_command tl_check_command = {"check", "CASE", "Show what was read, and anything doubtful",
                                     groups, run};
