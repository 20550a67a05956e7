/* What the coordinator knows of a fleet: who is where, and the keys to speak to them. */
#ifndef TL_FLEET_FLEET_H
#define TL_FLEET_FLEET_H

#include "grid/area.h"
#include "model/options.h"
#include "net/security.h"

typedef struct {
    tl_address address;
    tl_key key;
    int neighbour_count;
    int *neighbours;
    tl_address listen, metrics; /* known to `split` alone */
    char *connections;          /* likewise: the `live` part of its agent.yaml, or NULL */
    char *data_path;            /* NULL if the area's data stays on its host */
} tl_member;

typedef struct {
    int count;
    tl_member *members; /* that of area k + 1 at k */
    tl_security security;
    tl_options options;
    char *case_name; /* optional */
    char **labels;   /* optional: what the case calls each area */
    bool has_plant;  /* known to `split` alone: the folder `plant` is beside the areas' */
} tl_fleet;

/* Takes the member's neighbours from its area. */
void tl_member_link(tl_member *member, const tl_area *area);

/* Frees what the fleet holds and zeroes it. */
void tl_fleet_clear(tl_fleet *fleet);

/* The keys of a fleet's pairs, each derived from one secret that is then forgotten. */
tl_key tl_pair_key(const tl_key *secret, int one, int other);

#endif
