#include "console/topology.h"

#include "result/result.h"

/* The element with this number, which is added if it is new. */
static json_t *element_of(tl_topology *topology, json_t *elements, int number) {
    char key[16];
    snprintf(key, sizeof key, "%d", number);
    json_t *element = json_object_get(elements, key);
    topology->has_changed |= !element;
    return element ? element : tl_json_put_object(elements, key);
}

static void put_end(json_t *branch, const char *key, const tl_bus *bus) {
    tl_json_put_bus(branch, key, bus->id, bus->phases ? bus->phases->name : "");
}

static void add_case(tl_topology *topology, const tl_case *source) {
    const tl_grid *grid = &source->grid;
    json_t *report = json_object();
    tl_json_put_grid(report, source);
    const json_t *buses = json_object_get(json_object_get(report, "grid"), "buses");
    for (int i = 0; i < grid->bus_count; i++) {
        json_t *bus = element_of(topology, topology->buses, grid->buses[i].id);
        json_object_update(bus, json_array_get(buses, (size_t)i));
        tl_json_put_integer(bus, "row", grid->buses[i].row);
    }
    json_decref(report);
    for (const tl_branch *from = grid->branches; from < grid->branches + grid->branch_count;
         from++) {
        json_t *branch = element_of(topology, topology->branches, from->row);
        put_end(branch, "from", &grid->buses[from->from]);
        put_end(branch, "to", &grid->buses[from->to]);
        tl_json_put_text(branch, "name", from->phases ? from->phases->name : "");
        tl_json_put_flag(branch, "normally_open", from->is_open);
    }
}

tl_topology tl_topology_make(const tl_case *source) {
    tl_topology topology = {json_object(), json_object(), .has_case = source, .has_changed = true};
    if (source) {
        add_case(&topology, source);
    }
    return topology;
}

void tl_topology_clear(tl_topology *topology) {
    json_decref(topology->buses);
    json_decref(topology->branches);
    *topology = (tl_topology){0};
}

static void learn_branches(tl_topology *topology, Tieline__BranchResult *const *all, size_t count) {
    for (size_t i = 0; i < count; i++) {
        json_t *branch = element_of(topology, topology->branches, all[i]->row);
        if (json_object_size(branch) == 0) {
            tl_json_put_bus(branch, "from", all[i]->from_id, all[i]->from_name);
            tl_json_put_bus(branch, "to", all[i]->to_id, all[i]->to_name);
            tl_json_put_text(branch, "name", all[i]->name);
        }
    }
}

void tl_topology_learn(tl_topology *topology, int area, const Tieline__Solution *solution) {
    for (size_t i = 0; i < solution->n_buses; i++) {
        const Tieline__BusResult *from = solution->buses[i];
        json_t *bus = element_of(topology, topology->buses, from->id);
        if (json_object_size(bus) == 0) {
            topology->is_other_case |= topology->has_case;
            tl_json_put_bus(bus, "id", from->id, from->name);
            tl_json_put_integer(bus, "row", from->row);
        }
        if (json_integer_value(json_object_get(bus, "area")) != area) {
            tl_json_put_integer(bus, "area", area);
            topology->has_changed = true;
        }
    }
    learn_branches(topology, solution->branches, solution->n_branches);
    learn_branches(topology, solution->ties, solution->n_ties);
}

void tl_topology_publish(tl_topology *topology, tl_board *board) {
    if (!topology->has_changed) {
        return;
    }
    json_t *document = tl_json_document();
    tl_json_put_flag(document, "has_case", topology->has_case);
    tl_json_put_flag(document, "is_other_case", topology->is_other_case);
    json_object_set(document, "buses", topology->buses);
    json_object_set(document, "branches", topology->branches);
    tl_board_publish(board, TL_DOCUMENT_GRID, document);
    json_decref(document);
    topology->has_changed = false;
}
