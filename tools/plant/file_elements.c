/* How a plant file names buses, branches and devices. */
#include <stdio.h>
#include <strings.h>

#include "base/memory.h"
#include "plant/file_reader.h"

const char *tl_elements_key(tl_element_kind kind) {
    static const char *const keys[] = {"buses", "branches", "devices"};
    return keys[kind];
}

int tl_element_count(const tl_grid *grid, tl_element_kind kind) {
    const int counts[] = {grid->bus_count, grid->branch_count, grid->generator_count};
    return counts[kind];
}

static bool is_number(const char *name, int number) {
    char text[TL_LABEL_SIZE];
    snprintf(text, sizeof text, "%d", number);
    return strcmp(name, text) == 0;
}

static bool joins(const tl_grid *grid, const char *name, int one, int other) {
    char text[2 * TL_LABEL_SIZE];
    snprintf(text, sizeof text, "%s-%s", tl_label_of(grid, one).text,
             tl_label_of(grid, other).text);
    return strcasecmp(name, text) == 0;
}

static bool is_named(const tl_grid *grid, tl_element_kind kind, int element, const char *name) {
    if (kind == TL_ELEMENT_BUS) {
        return strcasecmp(name, tl_label_of(grid, element).text) == 0;
    }
    if (kind == TL_ELEMENT_DEVICE) {
        return strcasecmp(name, grid->horizon.devices[element].name) == 0;
    }
    const tl_branch *branch = &grid->branches[element];
    return is_number(name, branch->row) ||
           (branch->phases && strcasecmp(name, branch->phases->name) == 0) ||
           joins(grid, name, branch->from, branch->to) ||
           joins(grid, name, branch->to, branch->from);
}

int tl_element_named(const tl_grid *grid, tl_element_kind kind, const char *name, tl_error *error) {
    static const char *const words[] = {"bus", "branch", "device"};
    static const char *const hints[] = {"", "; give its row, or its two buses as FROM-TO",
                                        "; `tieline run --json` lists the names"};
    int found = -1;
    for (int i = 0; i < tl_element_count(grid, kind); i++) {
        if (is_named(grid, kind, i, name)) {
            if (found >= 0) {
                tl_fail(error, "more than one %s is `%s`%s", words[kind], name,
                        kind == TL_ELEMENT_BRANCH ? "; give its row" : "");
                return -1;
            }
            found = i;
        }
    }
    if (found < 0) {
        tl_fail(error, "unknown %s `%s`: it is not in the scenario%s", words[kind], name,
                hints[kind]);
    }
    return found;
}

int tl_one_or_more_count(tl_yaml node) {
    return tl_yaml_is_list(node) ? tl_yaml_count(node) : node.id != 0;
}

tl_yaml tl_one_or_more_item(tl_yaml node, int index) {
    return tl_yaml_is_list(node) ? tl_yaml_item(node, index) : node;
}

bool *tl_elements_read(const tl_grid *grid, tl_element_kind kind, tl_yaml node) {
    bool *is_chosen = TL_NEW(bool, tl_element_count(grid, kind));
    for (int i = 0; i < tl_element_count(grid, kind); i++) {
        is_chosen[i] = !node.id;
    }
    for (int i = 0; i < tl_one_or_more_count(node) && tl_yaml_ok(node); i++) {
        tl_yaml item = tl_one_or_more_item(node, i);
        tl_error error;
        int element = tl_element_named(grid, kind, tl_yaml_text(item, ""), &error);
        if (element >= 0) {
            is_chosen[element] = true;
        } else {
            tl_yaml_fail(item, "%s", error.text);
        }
    }
    return is_chosen;
}

tl_signal tl_element_signal(const tl_grid *grid, tl_element_kind kind, int element,
                            tl_quantity quantity) {
    tl_signal signal = {.quantity = quantity};
    if (kind == TL_ELEMENT_BUS) {
        signal.bus_id = grid->buses[element].id;
    } else if (kind == TL_ELEMENT_BRANCH) {
        signal.branch_row = grid->branches[element].row;
    } else {
        TL_COPY(signal.device, grid->horizon.devices[element].name, TL_DEVICE_NAME_SIZE);
    }
    return signal;
}
