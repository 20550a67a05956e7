#include "method/tie_map.h"

#include "base/memory.h"

/* Ties are in the order of their ends, so parallel ones are neighbours. */
static bool is_parallel(const tl_border *border, int tie) {
    const tl_branch *a = &border->grid->branches[border->link->ties[tie]];
    const tl_branch *b = tie > 0 ? &border->grid->branches[border->link->ties[tie - 1]] : NULL;
    return b && a->from == b->from && a->to == b->to;
}

int tl_tie_map_rows(const tl_border *border) {
    int pairs = 0;
    for (int tie = 0; tie < border->link->tie_count; tie++) {
        pairs += !is_parallel(border, tie);
    }
    return border->period_count * TL_TIE_NUMBERS * pairs;
}

static void add_admittances(tl_tie_map *map, const tl_border *border) {
    int row = 0;
    for (int at = 0; at < border->period_count * border->link->tie_count; at++) {
        int tie = at % border->link->tie_count;
        const tl_branch *branch = &border->grid->branches[border->link->ties[tie]];
        row += is_parallel(border, tie) ? 0 : TL_TIE_NUMBERS;
        for (int i = row - TL_TIE_NUMBERS; i < row; i++) {
            map->admittances[i] += 1 / hypot(branch->r, branch->x);
        }
    }
}

static void init(tl_tie_map *map, const tl_border *border,
                 const double mix[TL_TIE_NUMBERS][TL_TIE_NUMBERS]) {
    int rows = tl_tie_map_rows(border), columns = border->size;
    *map = (tl_tie_map){rows,
                        columns,
                        TL_NEW(double, rows *columns),
                        TL_NEW(double, rows),
                        TL_NEW(double, rows),
                        TL_NEW(double, rows)};
    add_admittances(map, border);
    double *unit = TL_NEW(double, border->period_size);
    double *numbers = TL_NEW(double, TL_TIE_NUMBERS * border->link->tie_count);
    for (int j = 0; j < columns; j++) {
        unit[j % border->period_size] = 1;
        tl_border_tie_numbers(border, unit, numbers);
        unit[j % border->period_size] = 0;
        int row = j / border->period_size * (rows / border->period_count);
        for (int tie = 0; tie < border->link->tie_count; tie++) {
            for (int i = 0; !is_parallel(border, tie) && i < TL_TIE_NUMBERS; i++, row++) {
                map->matrix[row * columns + j] =
                    !mix && j % border->period_size == TL_TIE_NUMBERS * tie + i;
                for (int n = 0; mix && n < TL_TIE_NUMBERS; n++) {
                    map->matrix[row * columns + j] += mix[i][n] * numbers[TL_TIE_NUMBERS * tie + n];
                }
            }
        }
    }
    TL_FREE(unit, numbers);
}

tl_tie_map *tl_tie_maps_new(const tl_border *borders, int count,
                            const double mix[TL_TIE_NUMBERS][TL_TIE_NUMBERS]) {
    tl_tie_map *maps = TL_NEW(tl_tie_map, count);
    for (int k = 0; k < count; k++) {
        init(&maps[k], &borders[k], mix);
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
