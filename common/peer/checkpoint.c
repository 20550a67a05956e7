/* What an agent stores in order to rejoin near where it was. For each link, that is the boundary
 * states that its pacing needs, and the flows to freeze should the neighbour be silent by then. */
#include "peer/state.h"
#include "wire/boundary_state.h"
#include "wire/pack.h"

enum {
    CHECKPOINT_VERSION = 1
};

typedef struct {
    Tieline__Checkpoint__Link link;
    Tieline__Boundary theirs, own;
} link_room;

tl_bytes tl_peer_checkpoint(const tl_peer *peer) {
    Tieline__Checkpoint checkpoint = TIELINE__CHECKPOINT__INIT;
    checkpoint.version = CHECKPOINT_VERSION;
    checkpoint.job = peer->job->id;
    checkpoint.area = peer->job->area.id;
    checkpoint.links = TL_NEW(Tieline__Checkpoint__Link *, peer->link_count);
    link_room *room = TL_NEW(link_room, peer->link_count);
    for (int k = 0; k < peer->link_count; k++) {
        const tl_link *link = &peer->links[k];
        Tieline__Checkpoint__Link *out = checkpoint.links[checkpoint.n_links++] = &room[k].link;
        tieline__checkpoint__link__init(out);
        room[k].theirs = tl_boundary_state_to_wire(&link->theirs);
        room[k].theirs.solution = 1; /* a stored boundary vouches for no solution */
        out->neighbour = link->neighbour;
        out->theirs = link->theirs.round ? &room[k].theirs : NULL;
        room[k].own = tl_boundary_state_to_wire(&link->own);
        room[k].own.solution = 1;
        out->own = link->own.round ? &room[k].own : NULL;
        peer->pacing->trim_checkpoint(out);
        out->n_agreed = link->agreed ? (size_t)link->boundary->size : 0;
        out->agreed = link->agreed;
    }
    tl_bytes bytes = tl_pack(&checkpoint.base);
    TL_FREE(room, checkpoint.links);
    return bytes;
}

static bool boundary_fits(const Tieline__Boundary *stored, const tl_link *link) {
    return !stored ||
           (tl_boundary_state_fits(stored, &link->own) && tl_boundary_state_is_finite(stored));
}

static bool link_fits(const Tieline__Checkpoint__Link *stored, const tl_link *link) {
    int size = link->boundary->size;
    return stored->neighbour == link->neighbour &&
           (stored->n_agreed == 0 || stored->n_agreed == (size_t)size) &&
           tl_all_finite(stored->agreed, stored->n_agreed) && boundary_fits(stored->theirs, link) &&
           boundary_fits(stored->own, link);
}

static bool check(const tl_peer *peer, const Tieline__Checkpoint *checkpoint, tl_error *error) {
    if (!checkpoint || checkpoint->version == 0) {
        return tl_fail(error, "the checkpoint is damaged");
    }
    if (checkpoint->version != CHECKPOINT_VERSION) {
        return tl_fail(error, "the checkpoint has version %u, which is newer than this program",
                       checkpoint->version);
    }
    if (checkpoint->job != peer->job->id || checkpoint->area != peer->job->area.id) {
        return tl_fail(error, "the checkpoint is of another job or area");
    }
    bool fits = checkpoint->n_links == (size_t)peer->link_count;
    for (int k = 0; fits && k < peer->link_count; k++) {
        fits = link_fits(checkpoint->links[k], &peer->links[k]);
    }
    return fits || tl_fail(error, "the checkpoint does not fit the area's ties");
}

bool tl_peer_restore(tl_peer *peer, tl_bytes bytes, tl_error *error) {
    Tieline__Checkpoint *checkpoint = tieline__checkpoint__unpack(NULL, bytes.size, bytes.data);
    bool is_valid = check(peer, checkpoint, error);
    for (int k = 0; is_valid && k < peer->link_count; k++) {
        const Tieline__Checkpoint__Link *stored = checkpoint->links[k];
        tl_link *link = &peer->links[k];
        peer->pacing->restore(peer, k, stored);
        if (stored->n_agreed) {
            free(link->agreed);
            link->agreed = TL_CLONE(double, stored->agreed, stored->n_agreed);
        }
    }
    tieline__checkpoint__free_unpacked(checkpoint, NULL);
    return is_valid;
}
