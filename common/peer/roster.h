/* The newest record of every area that an agent has heard of, and what they show together.
 * peer.proto says what a record is. */
#ifndef TL_PEER_ROSTER_H
#define TL_PEER_ROSTER_H

#include <stdbool.h>

#include "peer.pb-c.h"

typedef struct {
    int area;
    Tieline__Record *record;
    uint64_t revision; /* the agent's, when the record came */
    int source;        /* a neighbour that is known to have it, or 0 */
} tl_roster_entry;

/* Start from {0}. */
typedef struct {
    int count;
    tl_roster_entry *entries; /* by rising area */
} tl_roster;

/* The part of the fleet that an area can reach over links that are not held. */
typedef struct {
    bool is_whole; /* no record is missing */
    int areas, link_ends;
    double price_scale;  /* the median price class; 0 if no area has one */
    uint64_t references; /* in every area that was ever heard of */
    double least_cost;   /* the total cost is at least this far from zero */

    /* Whether all are settled on each other's solutions. If so, the rest holds. */
    bool is_agreed;
    bool is_approximate; /* some area is settled by its method's test alone */
    double gap;
    uint64_t certificate;

    int infeasible_area, failed_area; /* the lowest, or 0 */
    int held_count;
    int held[16]; /* the first areas behind held links, rising */
} tl_survey;

void tl_roster_clear(tl_roster *roster);

/* NULL if there is none. */
const tl_roster_entry *tl_roster_find(const tl_roster *roster, int area);

/* Keeps a copy of the record if it is newer than the area's present one, and says so. */
bool tl_roster_offer(tl_roster *roster, const Tieline__Record *record, int source,
                     uint64_t revision);

/* `area` must have a record. */
tl_survey tl_roster_survey(const tl_roster *roster, int area);

#endif
