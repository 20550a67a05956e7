/* With m = A s, the penalty sum of (weight_r m_r^2 / 2 - pull_r m_r) is s'Ws/2 - z's for
 *
 *     W = A' diag(weights) A,    z = A' pulls
 *
 * A is block diagonal, with the same block for each period. */
#include "method/published/tie_map.h"

#include <assert.h>

#include "base/memory.h"

/* Whether the tie is parallel to the one before it. Ties are sorted by their ends. */
static bool is_parallel(const tl_boundary *boundary, int tie) {
    const tl_branch *a = tl_boundary_tie(boundary, tie);
    const tl_branch *b = tie > 0 ? tl_boundary_tie(boundary, tie - 1) : NULL;
    return b && a->from == b->from && a->to == b->to;
}

int tl_tie_map_rows(const tl_boundary *boundary) {
    int pairs = 0;
    for (int tie = 0; tie < boundary->link->tie_count; tie++) {
        pairs += !is_parallel(boundary, tie);
    }
    return boundary->period_count * TL_TIE_NUMBERS * pairs;
}

static void add_admittances(tl_tie_map *map, const tl_boundary *boundary) {
    int end = 0; /* of the present pair's rows */
    for (int period = 0; period < boundary->period_count; period++) {
        for (int tie = 0; tie < boundary->link->tie_count; tie++) {
            const tl_branch *branch = tl_boundary_tie(boundary, tie);
            end += is_parallel(boundary, tie) ? 0 : TL_TIE_NUMBERS;
            for (int i = end - TL_TIE_NUMBERS; i < end; i++) {
                map->admittances[i] += 1 / hypot(branch->r, branch->x);
            }
        }
    }
    assert(end == map->rows);
}

/* Fills in the column of A for one entry of one period. `numbers` are the ties' numbers when that
 * entry is 1 and all others are 0. */
static void set_column(tl_tie_map *map, const tl_boundary *boundary, int period, int entry,
                       const double *numbers, const double mix[TL_TIE_NUMBERS][TL_TIE_NUMBERS]) {
    int row = period * (map->rows / boundary->period_count);
    int column = period * boundary->period_size + entry;
    for (int tie = 0; tie < boundary->link->tie_count; tie++) {
        for (int i = 0; !is_parallel(boundary, tie) && i < TL_TIE_NUMBERS; i++, row++) {
            double *a = &map->matrix[row * map->columns + column];
            *a = !mix && entry == TL_TIE_NUMBERS * tie + i;
            for (int n = 0; mix && n < TL_TIE_NUMBERS; n++) {
                *a += mix[i][n] * numbers[TL_TIE_NUMBERS * tie + n];
            }
        }
    }
}

static void init(tl_tie_map *map, const tl_boundary *boundary,
                 const double mix[TL_TIE_NUMBERS][TL_TIE_NUMBERS]) {
    assert(mix || boundary->period_size == TL_TIE_NUMBERS * boundary->link->tie_count);
    int rows = tl_tie_map_rows(boundary), columns = boundary->size;
    *map = (tl_tie_map){rows,
                        columns,
                        TL_NEW(double, rows *columns),
                        TL_NEW(double, rows),
                        TL_NEW(double, rows),
                        TL_NEW(double, rows)};
    add_admittances(map, boundary);
    double *unit = TL_NEW(double, boundary->period_size);
    double *numbers = TL_NEW(double, TL_TIE_NUMBERS * boundary->link->tie_count);
    for (int entry = 0; entry < boundary->period_size; entry++) {
        unit[entry] = 1;
        tl_boundary_tie_numbers(boundary, unit, numbers);
        unit[entry] = 0;
        for (int period = 0; period < boundary->period_count; period++) {
            set_column(map, boundary, period, entry, numbers, mix);
        }
    }
    TL_FREE(unit, numbers);
}

tl_tie_map *tl_tie_maps_new(const tl_boundary *boundaries, int count,
                            const double mix[TL_TIE_NUMBERS][TL_TIE_NUMBERS]) {
    tl_tie_map *maps = TL_NEW(tl_tie_map, count);
    for (int k = 0; k < count; k++) {
        init(&maps[k], &boundaries[k], mix);
    }
    return maps;
}

void tl_tie_maps_free(tl_tie_map *maps, int count) {
    for (int k = 0; k < count; k++) {
        TL_FREE(maps[k].matrix, maps[k].admittances, maps[k].weights, maps[k].pulls);
    }
    free(maps);
}

void tl_tie_map_apply(const tl_tie_map *map, const double *s, double *m) {
    for (int i = 0; i < map->rows; i++) {
        m[i] = 0;
        for (int j = 0; j < map->columns; j++) {
            m[i] += map->matrix[i * map->columns + j] * s[j];
        }
    }
}

void tl_tie_map_penalise(const tl_tie_map *map, tl_penalty *penalty) {
    int n = map->columns;
    assert(penalty->size == n);
    TL_ZERO(penalty->w, n * n);
    TL_ZERO(penalty->z, n);
    const double *row = map->matrix;
    for (int r = 0; r < map->rows; r++, row += n) {
        for (int i = 0; i < n; i++) {
            penalty->z[i] += map->pulls[r] * row[i];
            for (int j = 0; row[i] != 0 && j < n; j++) {
                penalty->w[i * n + j] += map->weights[r] * (row[i] * row[j]);
            }
        }
    }
}
