#include "fleet/hosts.h"

#include <strings.h>

#include "base/names.h"
#include "text/table_file.h"
#include "text/text.h"

enum {
    AREA,
    ADDRESS,
    PORT,
    LAST_PORT = 65535,
};

static const char *const headings[] = {"area|areaid|areanumber|agent",
                                       "address|host|hostname|ip|ipaddress|hostport", "port"};

/* 0 unless it is from 1 to `most`. */
static int whole_number(const char *field, int most) {
    double number = 0;
    bool valid = tl_csv_number(field, &number) && tl_number_is_whole(number);
    return valid && number >= 1 && number <= most ? (int)number : 0;
}

static bool read_address(const tl_csv_row *row, const int *columns, int port, tl_address *address,
                         tl_error *error) {
    const char *own_port = columns[PORT] >= 0 ? tl_csv_field(row, columns[PORT]) : "";
    if (*own_port && (port = whole_number(own_port, LAST_PORT)) == 0) {
        return tl_fail(error, "`%s` is not a port", own_port);
    }
    const char *text = tl_csv_field(row, columns[ADDRESS]);
    if (!*text) {
        return tl_fail(error, "the address is missing; each row needs an area and an address");
    }
    if (!tl_address_parse(text, port, address, error)) {
        return false;
    }
    if (*own_port && address->port != port) {
        return tl_fail(error, "the row gives two different ports");
    }
    bool any = strcmp(address->host, "0.0.0.0") == 0 || strcmp(address->host, "::") == 0;
    return (address->port != 0 && !any) || tl_fail(error, "nobody can dial `%s`", text);
}

static bool check_unique(const tl_address *address, int k, tl_names *owners, tl_error *error) {
    int *owner = tl_names_at(owners, tl_address_format(address, "").text);
    if (*owner >= 0) {
        return tl_fail(error, "area %d is at %s too; give each its own port", *owner + 1,
                       tl_address_format(address, "").text);
    }
    *owner = k;
    return true;
}

/* The port column is optional. It is -1 where a header has none. */
static int find_columns(const tl_csv *csv, int *columns) {
    int first = tl_csv_find_columns(csv, headings, 2, columns);
    columns[PORT] = first == 0 ? PORT : -1;
    for (int i = 0; first > 0 && i < csv->rows[first - 1].count; i++) {
        if (strcasecmp(csv->rows[first - 1].fields[i], headings[PORT]) == 0) {
            columns[PORT] = i;
        }
    }
    return first;
}

static bool read_rows(tl_fleet *fleet, const tl_csv *csv, const char *path, int port,
                      const tl_names *labels, tl_names *owners, tl_error *error) {
    int columns[3];
    int first = find_columns(csv, columns);
    /* Areas go by the case's own names for them if the file uses no other, else by number. */
    bool labelled = true;
    for (int i = first; i < csv->row_count; i++) {
        labelled =
            labelled && tl_names_find(labels, tl_csv_field(&csv->rows[i], columns[AREA])) >= 0;
    }
    for (int i = first; i < csv->row_count; i++) {
        const tl_csv_row *row = &csv->rows[i];
        const char *area = tl_csv_field(row, columns[AREA]);
        int k = labelled ? tl_names_find(labels, area) : whole_number(area, fleet->count) - 1;
        if (k < 0) {
            return tl_fail_at(error, path, row->line, "there is no area `%s`; they are 1 to %d",
                              area, fleet->count);
        }
        if (fleet->members[k].address.host[0]) {
            return tl_fail_at(error, path, row->line, "area %s is listed twice", area);
        }
        if (!read_address(row, columns, port, &fleet->members[k].address, error) ||
            !check_unique(&fleet->members[k].address, k, owners, error)) {
            return tl_fail_at(error, path, row->line, "%s", error->text);
        }
    }
    for (int k = 0; k < fleet->count; k++) {
        if (!fleet->members[k].address.host[0]) {
            return tl_fail_at(error, path, 0, "area %d has no row; each needs one of area,address",
                              k + 1);
        }
    }
    return true;
}

/* A host need not own the address by which others reach it, as behind NAT or in a container.
 * Metrics take the ports above the fleet's highest, one for each agent that shares a host. */
static bool choose_listeners(tl_fleet *fleet, tl_error *error) {
    int highest = 0;
    for (int k = 0; k < fleet->count; k++) {
        highest =
            fleet->members[k].address.port > highest ? fleet->members[k].address.port : highest;
    }
    tl_names hosts = {.ignores_case = true};
    bool fits = true;
    for (int k = 0; k < fleet->count; k++) {
        tl_member *member = &fleet->members[k];
        bool local = tl_address_is_local(&member->address);
        member->listen = member->address;
        if (!local) {
            snprintf(member->listen.host, TL_HOST_SIZE,
                     strchr(member->address.host, ':') ? "::" : "0.0.0.0");
        }
        int earlier = ++*tl_names_at(&hosts, local ? "" : member->address.host);
        member->metrics =
            (tl_address){"127.0.0.1", (highest ? highest : TL_DEFAULT_PORT) + 1 + earlier};
        fits &= member->metrics.port <= LAST_PORT;
    }
    tl_names_clear(&hosts);
    return fits ||
           tl_fail(error, "the ports of the agents and their metrics run past %d; use lower ones",
                   LAST_PORT);
}

bool tl_hosts_assign(tl_fleet *fleet, const char *csv_path, int port, tl_error *error) {
    if (!csv_path) {
        for (int k = 0; k < fleet->count; k++) {
            fleet->members[k].address = (tl_address){"127.0.0.1", port + k};
        }
        return choose_listeners(fleet, error);
    }
    tl_csv csv;
    if (!tl_csv_read(csv_path, &csv, error)) {
        return false;
    }
    tl_names labels = {.ignores_case = true}, owners = {.ignores_case = true};
    for (int k = fleet->count - 1; k >= 0; k--) {
        *tl_names_at(&labels, fleet->labels[k]) = k;
    }
    bool ok = read_rows(fleet, &csv, csv_path, port, &labels, &owners, error);
    tl_names_clear(&labels);
    tl_names_clear(&owners);
    tl_csv_clear(&csv);
    return ok && choose_listeners(fleet, error);
}

bool tl_hosts_name_services(tl_fleet *fleet, int port, tl_error *error) {
    for (int k = 0; k < fleet->count; k++) {
        snprintf(fleet->members[k].address.host, TL_HOST_SIZE, "area-%d", k + 1);
        fleet->members[k].address.port = port;
    }
    return choose_listeners(fleet, error);
}
