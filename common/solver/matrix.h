/* A sparse symmetric matrix whose pattern is built once and whose values are then rewritten. */
#ifndef TL_SOLVER_MATRIX_H
#define TL_SOLVER_MATRIX_H

typedef struct {
    int row, column; /* row >= column */
} tl_entry;

typedef struct {
    int size, count;
    tl_entry *entries; /* the first `size` are the diagonal */
    double *values;    /* one per entry, once sealed */
    int *table;        /* a hash table of the entries, until sealed */
    int table_size;
} tl_matrix;

void tl_matrix_init(tl_matrix *matrix, int size);

/* The index of entry (i, j), which is also (j, i). Adds it to the pattern if it is new. */
int tl_matrix_slot(tl_matrix *matrix, int i, int j);

/* Ends the building of the pattern. */
void tl_matrix_seal(tl_matrix *matrix);

/* residual = b - A x */
void tl_matrix_residual(const tl_matrix *matrix, const double *x, const double *b,
                        double *residual);

void tl_matrix_clear(tl_matrix *matrix);

#endif
