#include "model/explain.h"

#include "base/memory.h"
#include "solver/diagnose.h"

/* A row that is missed by less than this, in p.u., is met. */
static const double NEGLIGIBLE = 1e-6;
/* A voltage this near to a limit rests on it. */
static const double RESTING = 1e-4;

/* Appends what a row of a bus is about, and gives the bus. */
static const tl_bus *find_place(const tl_formulation *f, const tl_row *row, char *text) {
    int nodes = row->label.kind == TL_ROW_VOLTAGE ? f->model->program->network->nodes_per_bus : 1;
    bool is_node = nodes > 1;
    int bus = row->label.element / nodes;
    tl_text_append(text, "%s %s", is_node ? "node" : "bus", tl_label_of(&f->area->grid, bus).text);
    if (is_node) {
        int node = row->label.element % nodes;
        tl_text_append(text, ".%d (phase %c)", node + 1, 'a' + node);
    }
    return &f->area->grid.buses[bus];
}

static void describe_bus(const tl_formulation *f, const tl_row *row, double excess, double total,
                         char *reason) {
    char place[TL_TEXT_SIZE] = "";
    const tl_bus *bus = find_place(f, row, place);
    double amount = total * f->area->grid.base_mva;
    if (row->label.kind == TL_ROW_VOLTAGE) {
        double limit = excess > 0 ? bus->vm_max : bus->vm_min;
        tl_text_append(reason,
                       "the voltage at %s cannot be kept %s %g p.u.: the nearest dispatch "
                       "leaves it at %.4f",
                       place, excess > 0 ? "below" : "above", limit,
                       sqrt(fmax(0, limit * limit + 2 * excess)));
    } else if (row->label.kind == TL_ROW_REACTIVE_BALANCE) {
        tl_text_append(reason, "%.4g MVAr of reactive power cannot be %s, most of all at %s",
                       amount, excess > 0 ? "supplied" : "absorbed", place);
    } else {
        tl_text_append(reason, "%.4g MW of %s, most of all at %s", amount,
                       excess > 0 ? "load cannot be served" : "generation has nowhere to go",
                       place);
    }
}

static void describe_branch(const tl_formulation *f, const tl_row *row, double excess,
                            char *reason) {
    const tl_grid *grid = &f->area->grid;
    const tl_branch *branch = &grid->branches[row->label.element];
    tl_text_append(reason, "branch %s-%s cannot be kept within ",
                   tl_label_of(grid, branch->from).text, tl_label_of(grid, branch->to).text);
    if (row->label.kind == TL_ROW_ANGLE) {
        tl_text_append(reason, "its angle limits: the nearest dispatch passes them by %.3g degrees",
                       fabs(excess) / tl_radians(1));
        return;
    }
    if (row->label.kind == TL_ROW_DIFFERENCE) {
        tl_text_append(reason, "the limit on the difference of its voltages");
        return;
    }
    double rating = branch->rate_mva, over = fabs(excess) * grid->base_mva;
    tl_text_append(reason, "its limit of %g MVA: the nearest dispatch puts %.4g on it", rating,
                   row->squares || branch->phases ? sqrt(rating * rating + 2 * rating * over)
                                                  : rating + over);
}

static void describe(const tl_formulation *f, const double *excess, int worst, char *reason) {
    const tl_row *row = &f->program.rows[worst];
    double total = 0;
    int missed = 0;
    for (int r = 0; r < f->program.row_count; r++) {
        missed += fabs(excess[r]) > NEGLIGIBLE;
        if (f->program.rows[r].label.kind == row->label.kind && excess[r] * excess[worst] > 0) {
            total += fabs(excess[r]);
        }
    }
    reason[0] = '\0';
    if (row->label.kind == TL_ROW_RATING || row->label.kind == TL_ROW_ANGLE ||
        row->label.kind == TL_ROW_DIFFERENCE) {
        describe_branch(f, row, excess[worst], reason);
    } else {
        describe_bus(f, row, excess[worst], total, reason);
    }
    if (missed > 1) {
        tl_text_append(reason, " (the worst of %d conditions missed)", missed);
    }
}

bool tl_explain_failure(tl_formulation *f, char *reason) {
    tl_program *program = &f->program;
    double *x = TL_NEW(double, program->variable_count);
    double *excess = TL_NEW(double, program->row_count);
    int worst = TL_NONE;
    if (tl_diagnose(program, x, excess)) {
        double most = 0;
        for (int r = 0; r < program->row_count; r++) {
            double weight = fabs(excess[r]) * program->rows[r].label.firmness;
            if (fabs(excess[r]) > NEGLIGIBLE && weight > most) {
                most = weight;
                worst = r;
            }
        }
        for (int v = 0; worst == TL_NONE && v < program->variable_count; v++) {
            program->variables[v].start = x[v];
        }
    }
    if (worst != TL_NONE) {
        describe(f, excess, worst, reason);
    }
    TL_FREE(x, excess);
    return worst != TL_NONE;
}

/* On the central path, the limit with the highest price is the one with the least room. */
bool tl_explain_tightest_node(const tl_area *area, const tl_solution *solution, char *reason) {
    double least = RESTING;
    const tl_bus *tightest = NULL;
    int worst = 0;
    for (int at = 0; at < TL_PHASES * solution->bus_count; at++) {
        const tl_bus *bus = &area->grid.buses[at / TL_PHASES % area->own_bus_count];
        double vm = solution->buses[at / TL_PHASES].node_vm[at % TL_PHASES];
        double room = fmin(vm - bus->vm_min, bus->vm_max - vm);
        if (room < least) {
            least = room;
            tightest = bus;
            worst = at;
        }
    }
    if (tightest) {
        int node = worst % TL_PHASES;
        bool is_high =
            solution->buses[worst / TL_PHASES].node_vm[node] >= tightest->vm_max - RESTING;
        tl_text_append(reason, "the voltage at node %s.%d (phase %c) is held %s %g p.u., and ",
                       tightest->phases->name, node + 1, 'a' + node, is_high ? "down to" : "up to",
                       is_high ? tightest->vm_max : tightest->vm_min);
    }
    return tightest != NULL;
}
