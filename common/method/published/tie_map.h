/* The papers penalise four numbers, m = A s, for each pair of buses that a tie joins. The solver
 * takes a penalty on the link's consensus variables s. This maps the one to the other. */
#ifndef TL_METHOD_PUBLISHED_TIE_MAP_H
#define TL_METHOD_PUBLISHED_TIE_MAP_H

#include "method/penalty.h"

enum {
    TL_TIE_NUMBERS = 4
};

typedef struct {
    int rows, columns;
    double *matrix;          /* A, by rows */
    double *admittances;     /* per row: |y| summed over its pair's ties, p.u. */
    double *weights, *pulls; /* per row, for the caller to fill in */
} tl_tie_map;

/* Parallel ties count once. Over a horizon the rows go period by period. */
int tl_tie_map_rows(const tl_boundary *boundary);

/* One map for each boundary. A pair's rows are `mix` times the numbers of tl_boundary_tie_numbers.
 * If `mix` is NULL they are its own entries of `s`, which must be four to a tie. */
tl_tie_map *tl_tie_maps_new(const tl_boundary *boundaries, int count,
                            const double mix[TL_TIE_NUMBERS][TL_TIE_NUMBERS]);
void tl_tie_maps_free(tl_tie_map *maps, int count);

/* m = A s */
void tl_tie_map_apply(const tl_tie_map *map, const double *s, double *m);

/* Sets the penalty to the sum over rows of weight m^2 / 2 - pull m. */
void tl_tie_map_penalise(const tl_tie_map *map, tl_penalty *penalty);

#endif
