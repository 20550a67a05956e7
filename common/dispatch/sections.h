/* The insides of topology.h: from switch positions and the neighbours' offers to each section's
 * source. */
#ifndef TL_DISPATCH_SECTIONS_H
#define TL_DISPATCH_SECTIONS_H

#include "dispatch/topology.h"

/* What is known of the switches and of the neighbours. */
typedef struct {
    const tl_area *area;
    tl_position *positions;            /* per branch, by the area's own readings */
    bool *is_out_of_service;           /* per generator */
    const Tieline__TieSupply **offers; /* per branch: the neighbour's word on a tie, or NULL */
} tl_switch_state;

enum {
    TL_SOURCE_KINDS = TIELINE__TIE_SUPPLY__SOURCE__REFERENCE + 1
};

typedef struct {
    Tieline__TieSupply__Source source;
    uint64_t unit;               /* as in TieSupply */
    int generator;               /* the section's own unit that holds the island, or TL_NONE */
    int tie;                     /* the branch by which the source is reached, or TL_NONE */
    int offers[TL_SOURCE_KINDS]; /* how many ties offer each kind of source */
    int path_length;
} tl_section;

typedef struct {
    bool *is_open;   /* per branch, by either side's word */
    int *section_of; /* per bus; a boundary-bus copy has one to itself */
    tl_section *sections;
} tl_sections;

/* The caller clears the result. */
tl_sections tl_sections_find(const tl_switch_state *state);
void tl_sections_clear(tl_sections *sections);

/* What both sides call a tie in a path. */
uint64_t tl_tie_name(const tl_grid *grid, int branch);

#endif
