#include "formats/area/phase_file.h"

#include <math.h>
#include <stddef.h>

#include "base/memory.h"

/* A member of one or more doubles. An absent one is all zero. Tables end with one without a key. */
typedef struct {
    const char *key;
    size_t offset, size;
} numeric_member;

#define MEMBER(key, type, member)                                                                  \
    { key, offsetof(type, member), sizeof(((type *)0)->member) }

static const numeric_member BUS[] = {
    MEMBER("flat", tl_bus_phases, flat), MEMBER("floating", tl_bus_phases, floating), {0}};

static const numeric_member LOAD[] = {
    MEMBER("mva", tl_connected_load, mva),
    MEMBER("rated_vm", tl_connected_load, load_model.rated_vm),
    MEMBER("exponents", tl_connected_load, load_model.exponents),
    MEMBER("edge_exponent", tl_connected_load, load_model.edge_exponent),
    MEMBER("v_low", tl_connected_load, load_model.v_low),
    MEMBER("v_min", tl_connected_load, load_model.v_min),
    MEMBER("v_max", tl_connected_load, load_model.v_max),
    {0}};

static const numeric_member GENERATOR[] = {MEMBER("rate_mva", tl_generator_phases, rate_mva),
                                           MEMBER("emf", tl_generator_phases, emf),
                                           MEMBER("z", tl_generator_phases, z),
                                           {0}};

static const numeric_member BRANCH[] = {MEMBER("z", tl_branch_phases, z),
                                        MEMBER("from_turns", tl_branch_phases, ends[0].turns),
                                        MEMBER("to_turns", tl_branch_phases, ends[1].turns),
                                        MEMBER("from_shunt", tl_branch_phases, ends[0].shunt),
                                        MEMBER("to_shunt", tl_branch_phases, ends[1].shunt),
                                        MEMBER("tap", tl_branch_phases, tap),
                                        {0}};

static const char *const KINDS[] = {"generator", "solar", "source", "storage", "capacitor"};

static void read_members(tl_yaml node, const char *required, const char *optional,
                         const numeric_member *table, void *element) {
    char keys[TL_TEXT_SIZE] = "";
    tl_text_append(keys, "%s", optional);
    for (const numeric_member *at = table; at->key; at++) {
        tl_text_append(keys, "%s%s", *keys ? " " : "", at->key);
    }
    tl_yaml_expect(node, required, keys);
    for (const numeric_member *at = table; at->key; at++) {
        tl_yaml list = tl_yaml_get(node, at->key);
        int count = (int)(at->size / sizeof(double));
        if (list.id && count > 1 && tl_yaml_count(list) != count) {
            tl_yaml_fail(list, "`%s` needs %d numbers", at->key, count);
        }
        for (int i = 0; list.id && tl_yaml_ok(list) && i < count; i++) {
            ((double *)((char *)element + at->offset))[i] =
                tl_yaml_number(count > 1 ? tl_yaml_item(list, i) : list, 0, -INFINITY, INFINITY);
        }
    }
}

static void write_members(FILE *out, const numeric_member *table, const void *element) {
    for (const numeric_member *at = table; at->key; at++) {
        const double *values = (const double *)((const char *)element + at->offset);
        int count = (int)(at->size / sizeof(double)), zeros = 0;
        for (int i = 0; i < count; i++) {
            zeros += values[i] == 0;
        }
        for (int i = 0; zeros < count && i < count; i++) {
            fprintf(out, ", %s%s", i ? "" : at->key, i ? "" : count > 1 ? ": [" : ": ");
            tl_yaml_write_number(out, values[i]);
            fputs(count > 1 && i == count - 1 ? "]" : "", out);
        }
    }
}

static void read_name(tl_yaml node, char *name) {
    const char *text = tl_yaml_text(tl_yaml_get(node, "name"), "");
    if (strlen(text) >= TL_LABEL_SIZE) {
        tl_yaml_fail(node, "`name` is too long");
    }
    tl_label_set(name, text);
}

static void write_name(FILE *out, const char *name) {
    fputs(",\n     phases: {name: ", out);
    tl_yaml_write_text(out, name);
}

static tl_phase_connection read_connection(tl_yaml pair) {
    if (tl_yaml_count(pair) != 2) {
        tl_yaml_fail(pair, "a leg is two nodes, such as [1, 0] from phase a to ground");
        return (tl_phase_connection){0};
    }
    return (tl_phase_connection){tl_yaml_integer(tl_yaml_item(pair, 0), 1, 1, TL_PHASES) - 1,
                                 tl_yaml_integer(tl_yaml_item(pair, 1), 0, 0, TL_PHASES) - 1};
}

tl_bus_phases *tl_bus_phases_read(tl_yaml element) {
    tl_yaml node = tl_yaml_get(element, "phases");
    if (!node.id) {
        return NULL;
    }
    tl_bus_phases *phases = TL_NEW(tl_bus_phases, 1);
    read_members(node, "name nodes", "loads", BUS, phases);
    read_name(node, phases->name);
    tl_yaml nodes = tl_yaml_get(node, "nodes"), loads = tl_yaml_get(node, "loads");
    for (int i = 0; i < tl_yaml_count(nodes); i++) {
        phases->has[tl_yaml_integer(tl_yaml_item(nodes, i), 1, 1, TL_PHASES) - 1] = true;
    }
    for (int i = 0; i < tl_yaml_count(loads); i++) {
        tl_yaml item = tl_yaml_item(loads, i);
        tl_connected_load *load = TL_APPEND(phases->loads, phases->load_count);
        read_members(item, "leg", "shunt", LOAD, load);
        load->connection = read_connection(tl_yaml_get(item, "leg"));
        load->is_shunt = tl_yaml_flag(tl_yaml_get(item, "shunt"), false);
    }
    return phases;
}

void tl_bus_phases_write(FILE *out, const tl_bus_phases *phases) {
    if (!phases) {
        return;
    }
    write_name(out, phases->name);
    for (int node = 0, count = 0; node < TL_PHASES; node++) {
        if (phases->has[node]) {
            fprintf(out, ", %s%d", count++ ? "" : "nodes: [", node + 1);
        }
    }
    fputc(']', out);
    write_members(out, BUS, phases);
    for (int k = 0; k < phases->load_count; k++) {
        const tl_connected_load *load = &phases->loads[k];
        fprintf(out, ",%s\n       {leg: [%d, %d]%s", k ? "" : " loads: [",
                load->connection.from + 1, load->connection.to + 1,
                load->is_shunt ? ", shunt: true" : "");
        write_members(out, LOAD, load);
        fputc('}', out);
    }
    fputs(phases->load_count ? "]}" : "}", out);
}

tl_generator_phases *tl_generator_phases_read(tl_yaml element) {
    tl_yaml node = tl_yaml_get(element, "phases");
    if (!node.id) {
        return NULL;
    }
    tl_generator_phases *phases = TL_NEW(tl_generator_phases, 1);
    read_members(node, "name kind legs", "", GENERATOR, phases);
    read_name(node, phases->name);
    phases->kind = (tl_unit_kind)tl_yaml_choice(tl_yaml_get(node, "kind"), 0,
                                                "generator solar source storage capacitor");
    tl_yaml connections = tl_yaml_get(node, "legs");
    phases->count = tl_yaml_count(connections);
    for (int k = 0; k < phases->count && k < TL_PHASES; k++) {
        phases->connections[k] = read_connection(tl_yaml_item(connections, k));
    }
    return phases;
}

void tl_generator_phases_write(FILE *out, const tl_generator_phases *phases) {
    if (!phases) {
        return;
    }
    write_name(out, phases->name);
    fprintf(out, ", kind: %s, legs: [", KINDS[phases->kind]);
    for (int k = 0; k < phases->count; k++) {
        fprintf(out, "%s[%d, %d]", k ? ", " : "", phases->connections[k].from + 1,
                phases->connections[k].to + 1);
    }
    fputc(']', out);
    write_members(out, GENERATOR, phases);
    fputc('}', out);
}

tl_branch_phases *tl_branch_phases_read(tl_yaml element) {
    tl_yaml node = tl_yaml_get(element, "phases");
    if (!node.id) {
        return NULL;
    }
    tl_branch_phases *phases = TL_NEW(tl_branch_phases, 1);
    read_members(node, "name conductors", "", BRANCH, phases);
    read_name(node, phases->name);
    phases->count = tl_yaml_integer(tl_yaml_get(node, "conductors"), 1, 1, TL_PHASES);
    return phases;
}

void tl_branch_phases_write(FILE *out, const tl_branch_phases *phases) {
    if (phases) {
        write_name(out, phases->name);
        fprintf(out, ", conductors: %d", phases->count);
        write_members(out, BRANCH, phases);
        fputc('}', out);
    }
}
