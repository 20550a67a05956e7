/* The gossip table: the newest record of every area that an agent has heard of. peer.proto says
 * what a record is. The termination check reads from the table whether the fleet has finished. */
#ifndef TL_PEER_GOSSIP_H
#define TL_PEER_GOSSIP_H

#include <stdbool.h>

#include "peer.pb-c.h"

/* A record gives its area's cost as a power-of-two bucket, which hides the exact value. The cost is
 * from 1 to this many times its bucket. */
#define TL_BUCKET_SPAN 4.0
typedef struct {
    int area;
    Tieline__Record *record;
    uint64_t revision; /* the agent's, when the record came */
    int source;        /* a neighbour that is known to have it, or 0 */
} tl_gossip_entry;

enum {
    TL_MOST_SILENT_NAMED = 16 /* enough for a message */
};
/* Start from {0}. */
typedef struct {
    int count;
    tl_gossip_entry *entries; /* by rising area */
} tl_gossip_table;

/* What the records show of the areas that are connected to this one by live links. */
typedef struct {
    bool is_complete;     /* no record is missing */
    int areas, link_ends; /* a live link has two ends */
    double price_scale;   /* the median price bucket; 0 if no area has one */
    uint64_t references;  /* reference buses, in every area that was ever heard of */
    double least_cost;    /* the total cost is at least this far from zero */

    /* Whether all are settled on each other's solutions. If so, the rest holds. */
    bool is_agreed;
    bool is_approximate;  /* some area is settled by its method's test alone */
    double gap;           /* the bound on the error in the total cost */
    uint64_t certificate; /* a digest of the solutions' ids */

    int infeasible_area, failed_area; /* the lowest, or 0 */
    int silent_count;
    int silent[TL_MOST_SILENT_NAMED]; /* the lowest areas behind frozen links, rising */
    int first_area;                   /* the least of those within reach */
    bool reaches_reference;           /* one of them has a reference bus */
} tl_termination_check;

void tl_gossip_clear(tl_gossip_table *gossip);

/* NULL if there is none. */
const tl_gossip_entry *tl_gossip_find(const tl_gossip_table *gossip, int area);

/* Keeps a copy of the record if it is newer than the area's present one, and says so. */
bool tl_gossip_offer(tl_gossip_table *gossip, const Tieline__Record *record, int source,
                     uint64_t revision);

/* `area` must have a record. */
tl_termination_check tl_gossip_check(const tl_gossip_table *gossip, int area);

#endif
