/* The node-wise ADMM of Abboud et al. (2016) over one area, in p.u. and cost per hour.
 *
 * Node i has two rows, x - y = d and -y + Lz = 0. A row keeps its multiplier pi and, for each of
 * its terms, v: the term's value less its share of the residual, when the row was last updated.
 * If all rows are updated together, the functions below are (10) to (12). If only some are, they
 * are (9) on those rows, which is what Theorem 2 is about. */
#ifndef TL_METHOD_PUBLISHED_SHARING_NODES_H
#define TL_METHOD_PUBLISHED_SHARING_NODES_H

#include "grid/grid.h"

typedef struct {
    double y, z;
    double pi[2], v_y[2];
    double demand[2]; /* each row's constant: d, and what phase shifters add */
    double residual[2];
    int degree[2];       /* how many terms each row has */
    double weight, pull; /* the rows' penalty on z is weight z^2 / 2 - pull z */
    bool is_remote;      /* another agent has its rows and sets its z */
    bool is_awake;
} tl_node;

/* A term of Lz. */
typedef struct {
    int row, node;
    double factor, v;
} tl_node_term;

/* An x: a generator, or the deviation from a frozen tie flow. */
typedef struct {
    int node;
    double x, v;
    double lower, upper;
    const tl_cost *cost; /* of MW; if NULL, the cost is slope x + penalty |x| */
    double slope, penalty;
} tl_node_unit;

typedef struct {
    double rho, base_mva;
    int node_count, term_count, unit_count;
    tl_node *nodes;
    tl_node_term *terms;
    tl_node_unit *units;
} tl_nodes;

/* Adds a line that carries susceptance (z of `from` - z of `to` - shift). */
void tl_nodes_join(tl_nodes *nodes, int from, int to, double susceptance, double shift);

/* Once the terms and units are in place: starts every row with no residual. */
void tl_nodes_start(tl_nodes *nodes);

/* Sets each node's weight and pull to those of this area's rows. */
void tl_nodes_gather(tl_nodes *nodes);

/* (10), once the weights and pulls of other areas' rows have been added. */
void tl_nodes_move(tl_nodes *nodes);

/* (11) and (12) on the rows of the nodes that are awake, once the remote z are set. */
void tl_nodes_update_rows(tl_nodes *nodes);

double tl_unit_cost(const tl_nodes *nodes, const tl_node_unit *unit, double x);

/* The x that minimises the unit's cost + weight (x - centre)^2 / 2. */
double tl_unit_minimise(const tl_nodes *nodes, const tl_node_unit *unit, double weight,
                        double centre);

#endif
