/* The values of the MATLAB subset that case files use, and the variables that hold them. */
#ifndef TL_FORMATS_MATPOWER_MATLAB_VALUE_H
#define TL_FORMATS_MATPOWER_MATLAB_VALUE_H

#include <stdbool.h>
#include <stdio.h>

typedef enum {
    TL_VALUE_NUMBERS,
    TL_VALUE_MASK, /* the result of a comparison */
    TL_VALUE_TEXT,
    TL_VALUE_CELLS,
    TL_VALUE_COLON, /* only as a subscript */
} tl_value_kind;

/* A matrix. Text and cell arrays are only ever moved about and written back, so each of their
 * entries is the number of one of the scope's `literals`, and one set of operations serves all. */
typedef struct {
    tl_value_kind kind;
    int rows, columns;
    double *entries; /* row by row */
    int *lines;      /* where each row was written; never NULL in a variable */
} tl_value;

typedef struct {
    char *name;    /* a struct's field is a variable of its own, such as "mpc.bus" */
    unsigned hash; /* of the name */
    int line;
    tl_value value;
} tl_variable;

typedef struct {
    int variable_count, literal_count;
    tl_variable *variables;
    char **literals; /* as MATLAB source, so text is in quotes */
} tl_scope;

static inline int tl_value_size(tl_value value) {
    return value.rows * value.columns;
}

static inline double *tl_value_row(tl_value value, int row) {
    return value.entries + (size_t)row * (size_t)value.columns;
}

static inline bool tl_value_is_numeric(tl_value value) {
    return value.kind == TL_VALUE_NUMBERS || value.kind == TL_VALUE_MASK;
}

/* A copy in another size, cut or filled with zeros. A row with no line gets `line`.
 * The caller clears it. */
tl_value tl_value_resized(tl_value value, int rows, int columns, int line);
void tl_value_clear(tl_value *value);

/* Writes the value as a MATLAB expression. */
void tl_value_print(FILE *out, const tl_scope *scope, tl_value value);

/* NULL if there is none. The address is good until a variable is added or removed. */
tl_variable *tl_scope_find(const tl_scope *scope, const char *name);

/* Copies the name, which may be a part of the present one. */
void tl_variable_rename(tl_variable *variable, const char *name);

/* If `name` is a field of the struct `owner`, the part after the dot; else NULL. */
const char *tl_field_of(const char *name, const char *owner);

/* Copies the value into the variable, which loses any fields that it had. */
void tl_scope_set(tl_scope *scope, const char *name, tl_value value, int line);

/* Takes ownership of `source`, and returns its index in `literals`. */
int tl_scope_add_literal(tl_scope *scope, char *source);

/* Frees what the scope holds and zeroes it. */
void tl_scope_clear(tl_scope *scope);

#endif
