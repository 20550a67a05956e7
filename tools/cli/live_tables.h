/* The CSV tables of `tieline export`. docs/live.md lists their columns. */
#ifndef TL_CLI_LIVE_TABLES_H
#define TL_CLI_LIVE_TABLES_H

#include <stdio.h>

#include "roll.pb-c.h"

typedef struct {
    const char *name, *file_stem, *header;
    void (*write)(FILE *out, const Tieline__StepRecord *record); /* the rows of one step */
} tl_live_table;

#define TL_LIVE_TABLE_NAMES "steps|inputs|violations"

enum {
    TL_LIVE_TABLE_COUNT = 3
};

extern const tl_live_table tl_live_tables[TL_LIVE_TABLE_COUNT];

#endif
