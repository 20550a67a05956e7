/* A method's parameters: what each may be, and its value in a job. */
#ifndef TL_METHOD_PARAMETER_H
#define TL_METHOD_PARAMETER_H

#include "grid/grid.h"
#include "model/options.h"

typedef enum {
    TL_PARAMETER_NUMBER, /* from `least` to `most` */
    TL_PARAMETER_CHOICE, /* one of the words of `choices`, between bars */
    /* Groups such as "1-4+27:0.45,10:0.15". Each has a number from `least` to `most`, or else 1. */
    TL_PARAMETER_AREAS,
    TL_PARAMETER_BUSES,
} tl_parameter_kind;

/* Tables end with one that has no name. */
typedef struct {
    const char *name;
    tl_parameter_kind kind;
    const char *preset; /* the default value; optional */
    double least, most;
    const char *choices;
} tl_parameter;

/* NULL if the table, which may be NULL, has none of that name. */
const tl_parameter *tl_parameter_find(const tl_parameter *table, const char *name);

/* Whether every parameter of the options is in the table, which may be NULL, with a valid value. */
bool tl_parameters_check(const tl_parameter *table, const tl_options *options, tl_error *error);

/* After that check: whether the areas and buses that they name exist in the whole grid. */
bool tl_parameters_check_ids(const tl_parameter *table, const tl_options *options,
                             const tl_grid *grid, int area_count, tl_error *error);

/* These read checked options. Without a value or a default, a number is NaN and a list is empty. */
double tl_parameter_number(const tl_parameter *table, const tl_options *options, const char *name);
bool tl_parameter_is(const tl_parameter *table, const tl_options *options, const char *name,
                     const char *choice);

typedef struct {
    int first, last;
    int group;     /* from 0 */
    double number; /* the group's */
} tl_id_range;

typedef struct {
    int count, group_count;
    tl_id_range *ranges; /* the caller frees them */
} tl_id_groups;

tl_id_groups tl_parameter_groups(const tl_options *options, const char *name);

static inline bool tl_range_holds(tl_id_range range, int id) {
    return range.first <= id && id <= range.last;
}

#endif
