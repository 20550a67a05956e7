/* Whether two neighbours mean the same ties. Each may have its data from a file of its own. */
#include "peer/state.h"

#include "base/random.h"

static const char *const PARAMETER_NAMES[TL_TIE_PARAMETERS] = {"r",
                                                               "x",
                                                               "b",
                                                               "the rating",
                                                               "the tap",
                                                               "the phase shift",
                                                               "the least angle",
                                                               "the greatest angle",
                                                               "the base MVA"};

static uint64_t digest_of(uint64_t digest, const void *numbers, size_t size) {
    for (size_t i = 0; i < size / sizeof(double); i++) {
        /* A file does not keep the sign of a zero. */
        union {
            double value;
            uint64_t bits;
        } number = {((const double *)numbers)[i] + 0.0};
        digest = tl_digest(digest, number.bits);
    }
    return digest;
}

static uint64_t phases_digest(const tl_grid *grid, const tl_branch *tie) {
    const tl_branch_phases *p = tie->phases;
    uint64_t digest = digest_of((uint64_t)p->count, p->ends, sizeof p->ends);
    digest = digest_of(digest, p->z, sizeof p->z);
    return digest_of(digest, &grid->buses[tie->to].phases->floating, sizeof(double));
}

void tl_tie_describe(const tl_boundary *boundary, int tie, Tieline__Tie *out, double *parameters) {
    const tl_grid *grid = boundary->grid;
    const tl_branch *b = tl_boundary_tie(boundary, tie);
    const double values[TL_TIE_PARAMETERS] = {b->r,
                                              b->x,
                                              b->b,
                                              b->rate_mva,
                                              b->tap,
                                              b->shift_deg,
                                              b->angle_min_deg,
                                              b->angle_max_deg,
                                              grid->base_mva};
    TL_COPY(parameters, values, TL_TIE_PARAMETERS);
    tieline__tie__init(out);
    out->from_id = grid->buses[b->from].id;
    out->to_id = grid->buses[b->to].id;
    out->n_figures = TL_TIE_PARAMETERS;
    out->figures = parameters;
    out->phases = b->phases ? phases_digest(grid, b) : 0;
}

/* Appends the first difference, if there is one. A tie that one side lacks is NULL. */
static bool differ(const Tieline__Tie *own, const Tieline__Tie *theirs, int area, int neighbour,
                   char *text) {
    if (!own || !theirs || own->from_id != theirs->from_id || own->to_id != theirs->to_id) {
        /* Both lists are in order, so the lesser tie is the one that the other side lacks. */
        bool is_own =
            !theirs || (own && (own->from_id != theirs->from_id ? own->from_id < theirs->from_id
                                                                : own->to_id < theirs->to_id));
        const Tieline__Tie *tie = is_own ? own : theirs;
        tl_text_append(text, "tie %d-%d: area %d has it and area %d does not",
                       tie ? tie->from_id : 0, tie ? tie->to_id : 0, is_own ? area : neighbour,
                       is_own ? neighbour : area);
        return true;
    }
    for (size_t i = 0; i < TL_TIE_PARAMETERS && i < theirs->n_figures; i++) {
        if (own->figures[i] != theirs->figures[i]) {
            tl_text_append(text, "tie %d-%d: %s is %.15g in area %d and %.15g in area %d",
                           own->from_id, own->to_id, PARAMETER_NAMES[i], own->figures[i], area,
                           theirs->figures[i], neighbour);
            return true;
        }
    }
    if (own->phases != theirs->phases) {
        tl_text_append(text, "tie %d-%d: its phases differ", own->from_id, own->to_id);
    }
    return own->phases != theirs->phases;
}

char *tl_ties_conflict(const tl_peer *peer, const tl_link *link,
                       const Tieline__PeerMessage *message) {
    int area = peer->job->area.id, own_count = link->boundary->link->tie_count;
    char text[TL_TEXT_SIZE] = "";
    tl_text_append(text, "areas %d and %d disagree about ", area, link->neighbour);
    for (int t = 0; t < own_count || t < (int)message->n_ties; t++) {
        Tieline__Tie own;
        double parameters[TL_TIE_PARAMETERS];
        if (t < own_count) {
            tl_tie_describe(link->boundary, t, &own, parameters);
        }
        if (differ(t < own_count ? &own : NULL, t < (int)message->n_ties ? message->ties[t] : NULL,
                   area, link->neighbour, text)) {
            return tl_strdup(text);
        }
    }
    return NULL;
}
