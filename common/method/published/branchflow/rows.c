/* The y-update of section 4.2.3. One bus's rows A y = b are (4.16b) and (4.16c): Ohm's law along
 * each of its lines, and its power balances. The projection on them, in the norm with the weights
 * W, is
 *
 *     m = inv(A inv(W) A') (A x - b),    y = x - inv(W) A' m
 *
 * The multiplier u is always of the form inv(W) A' m, so x and x + u have the same projection. */
#include <assert.h>
#include <lapacke.h>

#include "base/memory.h"
#include "method/published/branchflow/state.h"

/* Added to the diagonal of A inv(W) A', relatively. It keeps a bus with nothing at it solvable. */
static const double REGULARISATION = 1e-14;

static void add_term(tl_flow_bus *bus, int row, int column, double factor) {
    if (factor != 0) {
        *TL_APPEND(bus->terms, bus->term_count) = (tl_flow_term){row, column, factor};
    }
}

/* Adds the real parts to `row`, and if `parts` is 2 the imaginary ones to the next. */
static void add_terms(tl_flow_bus *bus, int row, int parts, int column, int count,
                      const double complex *factors) {
    for (int i = 0; i < count; i++) {
        add_term(bus, row, column + i, creal(factors[i]));
        add_term(bus, row + 1, column + i, parts == 2 ? cimag(factors[i]) : 0);
    }
}

static void add_form(tl_flow_bus *bus, int row, int parts, int column, int order,
                     const double complex *p, const double complex *q) {
    double complex factors[TL_MOST_ENTRIES];
    tl_hermitian_form(order, p, q, factors);
    add_terms(bus, row, parts, column, order * order, factors);
}

/* The line's power leaves the bus's balances, and the voltages at its end equal the bus's. */
static void add_line(tl_flow_bus *bus, const tl_flow_line *line, int side) {
    const int *phases = line->data->phases[side];
    for (int k = 0; k < line->data->count; k++) {
        add_form(bus, 2 * phases[k], 2, line->at[side], line->order, line->voltage[side][k],
                 line->current[side][k]);
        for (int j = k; j < line->data->count; j++) {
            double complex p[TL_PHASES] = {0}, q[TL_PHASES] = {0};
            int parts = j == k ? 1 : 2;
            p[phases[k]] = -1;
            q[phases[j]] = 1;
            add_form(bus, bus->row_count, parts, 0, bus->data->count, p, q);
            add_form(bus, bus->row_count, parts, line->at[side], line->order,
                     line->voltage[side][k], line->voltage[side][j]);
            bus->row_count += parts;
        }
    }
}

static void add_unit(const tl_branchflow *own, int index, int k) {
    tl_flow_bus *bus = &own->buses[index];
    const tl_flow_unit *unit = &bus->units[k];
    for (int i = 0; i < bus->data->count; i++) {
        const double complex factors[] = {-unit->shares[i], -I * unit->shares[i]};
        add_terms(bus, 2 * i, 2, tl_unit_at(bus, k), 2, factors);
    }
    if (unit->kind == TL_FLOW_RATING) {
        const tl_flow_line *line = &own->lines[unit->element];
        int side = tl_side_at(line, index);
        double complex factors[TL_MOST_ENTRIES];
        tl_line_power_form(line, side, line->data->members[0], factors);
        add_terms(bus, bus->row_count, 2, line->at[side], line->order * line->order, factors);
        add_terms(bus, bus->row_count, 2, tl_unit_at(bus, k), 2, (double complex[]){-1, -I});
        bus->row_count += 2;
    } else if (unit->kind == TL_FLOW_CURRENT) {
        const tl_flow_line *line = &own->lines[unit->element];
        int l = line->at[0] + (line->data->count + unit->phase) * (line->order + 1);
        add_term(bus, bus->row_count, l, 1);
        add_term(bus, bus->row_count++, tl_unit_at(bus, k), -unit->parts[0].upper);
    }
}

static void set_demands(tl_flow_bus *bus) {
    for (int row = 0; row < 2 * bus->data->count; row++) {
        double complex demand = bus->data->demand[row / 2];
        for (int k = 0; k < bus->unit_count; k++) {
            demand += bus->units[k].shares[row / 2] * bus->units[k].withdrawal;
        }
        bus->b[row] = -(row % 2 ? cimag(demand) : creal(demand));
    }
}

void tl_bus_make_rows(const tl_branchflow *own, int index) {
    tl_flow_bus *bus = &own->buses[index];
    const tl_radial_bus *data = bus->data;
    assert(bus->term_count == 0); /* the bus has been cleared */
    bus->count = tl_unit_at(bus, bus->unit_count);
    bus->row_count = 2 * data->count;
    for (int i = 0; i < data->count; i++) {
        double complex p[TL_PHASES] = {0};
        p[i] = 1;
        add_form(bus, 2 * i, 2, 0, data->count, p, data->admittance[i]);
    }
    for (int k = 0; k < data->line_count; k++) {
        tl_flow_line *line = &own->lines[data->lines[k]];
        if (!line->is_frozen) {
            line->at[tl_side_at(line, index)] = bus->count;
            bus->count += line->order * line->order;
            add_line(bus, line, tl_side_at(line, index));
        }
    }
    for (int k = 0; k < bus->unit_count; k++) {
        add_unit(own, index, k);
    }
    bus->b = TL_NEW(double, bus->row_count);
    bus->row_room = TL_NEW(double, bus->row_count);
    bus->inverse = TL_NEW(double, bus->row_count * bus->row_count);
    bus->weights = TL_NEW(double, bus->count);
    bus->x = TL_NEW(double, bus->count);
    bus->state = TL_NEW(double, tl_state_size(bus));
    bus->next = TL_NEW(double, tl_state_size(bus));
    bus->anchor = TL_NEW(double, tl_state_size(bus));
    set_demands(bus);
}

void tl_bus_spread(const tl_flow_bus *bus, const double *m, double *u) {
    TL_ZERO(u, bus->count);
    for (const tl_flow_term *t = bus->terms; t < bus->terms + bus->term_count; t++) {
        u[t->column] += t->factor * m[t->row];
    }
    for (int i = 0; i < bus->count; i++) {
        u[i] /= bus->weights[i];
    }
}

/* Adds A y to `rows`. */
static void apply(const tl_flow_bus *bus, const double *y, double *rows) {
    for (const tl_flow_term *t = bus->terms; t < bus->terms + bus->term_count; t++) {
        rows[t->row] += t->factor * y[t->column];
    }
}

bool tl_bus_factorise(tl_flow_bus *bus) {
    int m = bus->row_count;
    double *gram = TL_NEW(double, m *m);
    for (int row = 0, at = 0; row < m; row++, at += m) {
        bus->inverse[at + row] = 1;
        tl_bus_spread(bus, &bus->inverse[at], bus->anchor);
        apply(bus, bus->anchor, &gram[at]);
        gram[at + row] += REGULARISATION * (gram[at + row] > 0 ? gram[at + row] : 1);
    }
    bool is_solved = LAPACKE_dposv_work(LAPACK_COL_MAJOR, 'L', m, m, gram, m, bus->inverse, m) == 0;
    free(gram);
    return is_solved;
}

void tl_bus_project(const tl_flow_bus *bus, double *out) {
    double *difference = out + bus->count, *m = difference + bus->count;
    for (int row = 0; row < bus->row_count; row++) {
        bus->row_room[row] = -bus->b[row];
    }
    apply(bus, bus->x, bus->row_room);
    TL_ZERO(m, bus->row_count);
    const double *column = bus->inverse;
    for (int j = 0; j < bus->row_count; j++, column += bus->row_count) {
        for (int row = 0; row < bus->row_count; row++) {
            m[row] += column[row] * bus->row_room[j];
        }
    }
    tl_bus_spread(bus, m, difference);
    for (int i = 0; i < bus->count; i++) {
        out[i] = bus->x[i] - difference[i];
    }
}
