/* While the pattern is built, a hash table with linear probing finds the slot of each entry. */
#include "solver/matrix.h"

#include <assert.h>

#include "base/memory.h"

/* The table's size is a power of two. It is rebuilt when half full, to at most a third full, which
 * keeps the probes short. */
enum {
    FIRST_TABLE_SIZE = 64,
    TABLE_GROWTH = 4
};

/* A prime near 2^32 over the golden ratio, which spreads consecutive rows over the table. */
static const uint32_t HASH_MULTIPLIER = 0x9e3779b1U;
static int *find(const tl_matrix *matrix, tl_entry key) {
    uint32_t mask = (uint32_t)matrix->table_size - 1;
    uint32_t hash = (uint32_t)key.row * HASH_MULTIPLIER + (uint32_t)key.column;
    for (uint32_t at = (hash ^ (hash >> 15)) & mask;; at = (at + 1) & mask) {
        int slot = matrix->table[at]; /* 0 is free: that slot is on the diagonal */
        if (slot == 0 ||
            (matrix->entries[slot].row == key.row && matrix->entries[slot].column == key.column)) {
            return &matrix->table[at];
        }
    }
}

static void rehash(tl_matrix *matrix) {
    while (matrix->table_size < 3 * matrix->count) {
        matrix->table_size *= TABLE_GROWTH;
    }
    free(matrix->table);
    matrix->table = TL_NEW(int, matrix->table_size);
    for (int slot = matrix->size; slot < matrix->count; slot++) {
        *find(matrix, matrix->entries[slot]) = slot;
    }
}

void tl_matrix_init(tl_matrix *matrix, int size) {
    *matrix = (tl_matrix){.size = size, .table_size = FIRST_TABLE_SIZE};
    for (int i = 0; i < size; i++) {
        *TL_APPEND(matrix->entries, matrix->count) = (tl_entry){i, i};
    }
    rehash(matrix);
}

int tl_matrix_slot(tl_matrix *matrix, int i, int j) {
    assert(matrix->table); /* it is not sealed */
    assert(i >= 0 && i < matrix->size && j >= 0 && j < matrix->size);
    if (i == j) {
        return i;
    }
    if (2 * matrix->count > matrix->table_size) {
        rehash(matrix);
    }
    tl_entry key = i > j ? (tl_entry){i, j} : (tl_entry){j, i};
    int *slot = find(matrix, key);
    if (*slot == 0) {
        *slot = matrix->count;
        *TL_APPEND(matrix->entries, matrix->count) = key;
    }
    return *slot;
}

void tl_matrix_seal(tl_matrix *matrix) {
    free(matrix->table);
    matrix->table = NULL;
    matrix->values = TL_NEW(double, matrix->count);
}

void tl_matrix_residual(const tl_matrix *matrix, const double *x, const double *b,
                        double *residual) {
    for (int i = 0; i < matrix->size; i++) {
        residual[i] = b[i] - matrix->values[i] * x[i];
    }
    for (int slot = matrix->size; slot < matrix->count; slot++) {
        tl_entry entry = matrix->entries[slot];
        residual[entry.row] -= matrix->values[slot] * x[entry.column];
        residual[entry.column] -= matrix->values[slot] * x[entry.row];
    }
}

void tl_matrix_clear(tl_matrix *matrix) {
    free(matrix->entries);
    free(matrix->values);
    free(matrix->table);
    *matrix = (tl_matrix){0};
}
