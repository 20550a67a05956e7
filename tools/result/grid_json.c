/* A result's `grid`: what the report needs of the case besides the solution. */
#include "result/result.h"

static void put_bus(json_t *item, const tl_case *source, const tl_bus *bus) {
    tl_json_put_bus(item, "id", bus->id, bus->phases ? bus->phases->name : "");
    char name[TL_TEXT_SIZE] = "";
    tl_case_bus_name(source, bus->row, name);
    if (*name) {
        tl_json_put_text(item, "name", name);
    }
    tl_json_put_number(item, "vm_min", bus->vm_min);
    tl_json_put_number(item, "vm_max", bus->vm_max);
    if (bus->phases && bus->phases->is_placed) {
        tl_json_put_number(item, "x", bus->phases->x);
        tl_json_put_number(item, "y", bus->phases->y);
    }
}

void tl_json_put_grid(json_t *document, const tl_case *source) {
    const tl_grid *grid = &source->grid;
    json_t *object = tl_json_put_object(document, "grid");
    json_t *buses = tl_json_put_array(object, "buses");
    for (int k = 0; k < grid->bus_count; k++) {
        put_bus(tl_json_add_object(buses), source, &grid->buses[k]);
    }
    json_t *generators = tl_json_put_array(object, "generators");
    for (int g = 0; g < grid->generator_count; g++) {
        json_t *item = tl_json_add_object(generators);
        tl_json_put_integer(item, "row", grid->generators[g].row);
        tl_json_put_number(item, "p_min_mw", grid->generators[g].p_min_mw);
        tl_json_put_number(item, "p_max_mw", grid->generators[g].p_max_mw);
    }
}
