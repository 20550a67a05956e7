/* Where the buses are on a map. Only the report uses it, so a fault here is a warning. */
#include "feeder/script.h"

#include "base/memory.h"
#include "text/table_file.h"

#include <search.h>

typedef struct {
    char bus[TL_DSS_NAME_SIZE]; /* first, since places are looked up by it */
    double x, y;
} place;

static bool keep_place(tl_dss_circuit *circuit, const char *bus, const char *x, char *y) {
    place given = {0};
    y[strcspn(y, " \t!/")] = '\0'; /* a comment may follow */
    if (strlen(bus) >= sizeof given.bus || !tl_csv_number(x, &given.x) ||
        !tl_csv_number(y, &given.y)) {
        return false;
    }
    TL_COPY(given.bus, bus, strlen(bus));
    tl_dss_lower(given.bus);
    place *copy = TL_CLONE(place, &given, 1);
    place **kept = tsearch(copy, &circuit->place_tree, tl_dss_compare_names);
    if (*kept != copy) {
        **kept = given;
        free(copy);
    }
    return true;
}

/* Rows above the first place are a title or a header. */
static bool read_places(tl_dss_circuit *circuit, const char *path, bool is_swapped,
                        tl_error *error) {
    tl_csv csv;
    if (!tl_csv_read(path, &csv, error)) {
        return false;
    }
    int kept = 0;
    int faulty_line = 0;
    for (const tl_csv_row *row = csv.rows; row && row < csv.rows + csv.row_count; row++) {
        if (row->count >= 3 && keep_place(circuit, row->fields[0], row->fields[1 + is_swapped],
                                          row->fields[2 - is_swapped])) {
            kept++;
        } else if (kept > 0 && !faulty_line && !strchr("!/", row->fields[0][0])) {
            faulty_line = row->line;
        }
    }
    tl_csv_clear(&csv);
    return (kept > 0 && !faulty_line) ||
           tl_fail_at(error, path, faulty_line, "expected a bus, x and y");
}

void tl_dss_place_buses(tl_dss_script *script, const char *command, tl_dss_words words) {
    tl_error error;
    bool is_placed = false;
    if (tl_dss_is(command, "setbusxy")) {
        tl_fail(&error, "SetBusXY needs a bus, x and y");
        is_placed = words.count == 3 && keep_place(&script->circuit, words.items[0].value,
                                                   words.items[1].value, words.items[2].value);
    } else {
        char *path = tl_dss_resolve(script->folder, words.count ? words.items[0].value : "");
        *TL_APPEND(script->files, script->file_count) = path;
        is_placed = read_places(&script->circuit, path, *command == 'l', &error);
    }
    if (!is_placed) {
        tl_warn_at(script->warnings, script->file, script->line, "coordinates are left out: %s",
                   error.text);
    }
}

void tl_dss_find_place(const tl_dss_circuit *circuit, tl_bus_phases *bus) {
    place **kept = tfind(bus->name, &circuit->place_tree, tl_dss_compare_names);
    if (kept) {
        bus->is_placed = true;
        bus->x = (*kept)->x;
        bus->y = (*kept)->y;
    }
}
