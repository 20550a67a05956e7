/* Where the buses are on a map. Only the report uses it, so a fault here is a warning. */
#include "formats/opendss/script.h"

#include "base/memory.h"
#include "text/table_file.h"
#include "text/text.h"

static bool keep_place(tl_dss_circuit *circuit, const tl_csv *csv, const char *bus, const char *x,
                       const char *y) {
    char name[TL_DSS_NAME_SIZE] = "";
    double east = 0, north = 0;
    char last[TL_TEXT_SIZE] = "";
    int length = (int)strcspn(y, "!/"); /* a comment may follow */
    tl_text_append(last, "%.*s", length - (length > 0 && y[length - 1] == ' '), y);
    if (strlen(bus) >= sizeof name || !tl_csv_amount(csv, x, &east) ||
        !tl_csv_amount(csv, last, &north)) {
        return false;
    }
    tl_text_lower(TL_COPY(name, bus, strlen(bus)));
    tl_dss_bus_settings *settings = tl_dss_edit_bus_settings(circuit, name);
    settings->is_placed = true;
    settings->x = east;
    settings->y = north;
    return true;
}

/* Without a header that names the columns, the first rows may be a title or another header. */
static bool read_places(tl_dss_circuit *circuit, const char *path, bool is_swapped,
                        tl_error *error) {
    static const char *const headings[] = {"bus|busname|name|node", "x|lon|long|longitude|easting",
                                           "y|lat|latitude|northing"};
    tl_csv csv;
    if (!tl_csv_read(path, &csv, error)) {
        return false;
    }
    int columns[3], first = 0, kept = 0, faulty_line = 0;
    if (!tl_csv_find_header(&csv, headings, 3, columns, &first)) {
        TL_COPY(columns, ((int[]){0, 1 + is_swapped, 2 - is_swapped}), 3);
    }
    for (int r = first; r < csv.row_count; r++) {
        const char *bus = tl_csv_field(&csv.rows[r], columns[0]);
        const char *x = tl_csv_field(&csv.rows[r], columns[1]);
        const char *y = tl_csv_field(&csv.rows[r], columns[2]);
        bool is_title = kept == 0 && !(strpbrk(x, "0123456789") && strpbrk(y, "0123456789"));
        if (*bus && keep_place(circuit, &csv, bus, x, y)) {
            kept++;
        } else if (!is_title && !faulty_line && *bus != '!' && *bus != '/') {
            faulty_line = csv.rows[r].line;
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
        is_placed =
            words.count == 3 && keep_place(&script->circuit, &(tl_csv){0}, words.items[0].value,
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
