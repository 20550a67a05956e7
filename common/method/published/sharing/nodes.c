/* ADMM with a copy v of each term t of each row, where a row has n terms:
 *
 *     (10)  each of x, y and z minimises its cost + its terms' (pi t + rho (t - v)^2 / 2)
 *     (11)  r  = the row's residual
 *     (12)  pi = pi + rho r / n,    and then v = t - r / n */
#include "method/published/sharing/nodes.h"

#include <assert.h>
#include <math.h>

#include "base/memory.h"

/* Enough to narrow an interval to the last bit of a double. */
enum {
    BISECTIONS = 60
};

static void add_term(tl_nodes *n, int row, int node, double factor) {
    for (int i = 0; i < n->term_count; i++) {
        if (n->terms[i].row == row && n->terms[i].node == node) {
            n->terms[i].factor += factor;
            return;
        }
    }
    *TL_APPEND(n->terms, n->term_count) = (tl_node_term){row, node, factor, 0};
}

void tl_nodes_join(tl_nodes *n, int from, int to, double susceptance, double shift) {
    assert(from >= 0 && from < n->node_count && to >= 0 && to < n->node_count);
    for (int sign = 1; sign >= -1; sign -= 2) {
        int row = sign > 0 ? from : to;
        if (!n->nodes[row].is_remote) {
            add_term(n, row, from, sign * susceptance);
            add_term(n, row, to, -sign * susceptance);
            n->nodes[row].demand[1] += sign * susceptance * shift;
        }
    }
}

void tl_nodes_start(tl_nodes *n) {
    for (tl_node *node = n->nodes; node < n->nodes + n->node_count; node++) {
        node->degree[0] = node->degree[1] = 1;
        node->v_y[0] = node->v_y[1] = -node->y;
    }
    for (tl_node_unit *unit = n->units; unit < n->units + n->unit_count; unit++) {
        n->nodes[unit->node].degree[0]++;
        unit->v = unit->x;
    }
    for (int i = 0; i < n->term_count; i++) {
        tl_node_term *term = &n->terms[i];
        n->nodes[term->row].degree[1]++;
        term->v = term->factor * n->nodes[term->node].z;
    }
}

void tl_nodes_gather(tl_nodes *n) {
    for (int i = 0; i < n->node_count; i++) {
        n->nodes[i].weight = n->nodes[i].pull = 0;
    }
    for (int i = 0; i < n->term_count; i++) {
        const tl_node_term *term = &n->terms[i];
        n->nodes[term->node].weight += n->rho * term->factor * term->factor;
        n->nodes[term->node].pull += term->factor * (n->rho * term->v - n->nodes[term->row].pi[1]);
    }
}

double tl_unit_cost(const tl_nodes *n, const tl_node_unit *unit, double x) {
    return unit->cost ? tl_cost_at(unit->cost, x * n->base_mva)
                      : unit->slope * x + unit->penalty * fabs(x);
}

static double slope_at(const tl_nodes *n, const tl_node_unit *unit, double x) {
    return n->base_mva * tl_cost_slope(unit->cost, x * n->base_mva);
}

static double within(const tl_node_unit *unit, double x) {
    return fmax(unit->lower, fmin(unit->upper, x));
}

double tl_unit_minimise(const tl_nodes *n, const tl_node_unit *unit, double weight, double centre) {
    if (!unit->cost) {
        /* Soft thresholding, for the cost slope x + penalty |x|. */
        double free = centre - unit->slope / weight;
        return within(unit, copysign(fmax(0, fabs(free) - unit->penalty / weight), free));
    }
    if (unit->cost->kind == TL_COST_POLYNOMIAL && unit->cost->count <= 3) {
        /* For the cost a x^2 + b x, x = (weight centre - b) / (weight + 2a). */
        double linear = slope_at(n, unit, 0);
        return within(unit, (weight * centre - linear) / (weight + slope_at(n, unit, 1) - linear));
    }
    /* The cost is convex, so a gradient step from any point overshoots the minimum. */
    double a = within(unit, centre), b = within(unit, centre - slope_at(n, unit, a) / weight);
    double low = fmin(a, b), high = fmax(a, b);
    for (int i = 0; i < BISECTIONS; i++) {
        double x = (low + high) / 2;
        *(slope_at(n, unit, x) + weight * (x - centre) > 0 ? &high : &low) = x;
    }
    return (low + high) / 2;
}

void tl_nodes_move(tl_nodes *n) {
    for (tl_node_unit *unit = n->units; unit < n->units + n->unit_count; unit++) {
        const tl_node *node = &n->nodes[unit->node];
        if (node->is_awake) {
            unit->x = tl_unit_minimise(n, unit, n->rho, unit->v - node->pi[0] / n->rho);
        }
    }
    for (tl_node *node = n->nodes; node < n->nodes + n->node_count; node++) {
        if (node->is_awake) {
            node->y = ((node->pi[0] + node->pi[1]) / n->rho - node->v_y[0] - node->v_y[1]) / 2;
        }
        if (!node->is_remote && node->weight > 0) {
            node->z = node->pull / node->weight;
        }
    }
}

static void find_residuals(tl_nodes *n) {
    for (tl_node *node = n->nodes; node < n->nodes + n->node_count; node++) {
        node->residual[0] = -node->y - node->demand[0];
        node->residual[1] = -node->y - node->demand[1];
    }
    for (int i = 0; i < n->unit_count; i++) {
        n->nodes[n->units[i].node].residual[0] += n->units[i].x;
    }
    for (int i = 0; i < n->term_count; i++) {
        const tl_node_term *term = &n->terms[i];
        n->nodes[term->row].residual[1] += term->factor * n->nodes[term->node].z;
    }
}

/* r / n */
static double share_of(const tl_node *node, int row) {
    return node->residual[row] / node->degree[row];
}

void tl_nodes_update_rows(tl_nodes *n) {
    find_residuals(n);
    for (tl_node *node = n->nodes; node < n->nodes + n->node_count; node++) {
        for (int row = 0; node->is_awake && row < 2; row++) {
            node->pi[row] += n->rho * share_of(node, row);
            node->v_y[row] = -node->y - share_of(node, row);
        }
    }
    for (tl_node_unit *unit = n->units; unit < n->units + n->unit_count; unit++) {
        const tl_node *node = &n->nodes[unit->node];
        unit->v = node->is_awake ? unit->x - share_of(node, 0) : unit->v;
    }
    for (int i = 0; i < n->term_count; i++) {
        tl_node_term *term = &n->terms[i];
        const tl_node *row = &n->nodes[term->row];
        term->v =
            row->is_awake ? term->factor * n->nodes[term->node].z - share_of(row, 1) : term->v;
    }
}
