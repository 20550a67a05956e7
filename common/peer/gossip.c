#include "peer/gossip.h"

#include <assert.h>
#include <math.h>

#include "base/memory.h"
#include "base/random.h"

/* Where costs and benefits cancel out, the total counts as no less than their sizes over this. */
static const double MOST_CANCELLATION = 100;
/* The record, its list of links and the links, in one allocation. */
static Tieline__Record *copy_record(const Tieline__Record *record) {
    size_t per_link = sizeof(Tieline__RecordLink) + sizeof(void *);
    Tieline__Record *copy = tl_allocate(1, sizeof *copy + record->n_links * per_link);
    Tieline__RecordLink *links = (Tieline__RecordLink *)(copy + 1);
    *copy = *record;
    copy->base = (ProtobufCMessage)PROTOBUF_C_MESSAGE_INIT(&tieline__record__descriptor);
    copy->links = (Tieline__RecordLink **)(links + record->n_links);
    for (size_t k = 0; k < record->n_links; k++) {
        links[k] = *record->links[k];
        links[k].base =
            (ProtobufCMessage)PROTOBUF_C_MESSAGE_INIT(&tieline__record_link__descriptor);
        copy->links[k] = &links[k];
    }
    return copy;
}

void tl_gossip_clear(tl_gossip_table *gossip) {
    for (int i = 0; i < gossip->count; i++) {
        free(gossip->entries[i].record);
    }
    free(gossip->entries);
}

/* Where the area's entry is or would go. */
static int place_of(const tl_gossip_table *gossip, int area) {
    if (area >= 1 && area <= gossip->count && gossip->entries[area - 1].area == area) {
        return area - 1; /* areas are numbered from 1, so this holds once the table is full */
    }
    int low = 0, high = gossip->count;
    while (low < high) {
        int middle = (low + high) / 2;
        if (gossip->entries[middle].area < area) {
            low = middle + 1;
        } else {
            high = middle;
        }
    }
    return low;
}

const tl_gossip_entry *tl_gossip_find(const tl_gossip_table *gossip, int area) {
    int at = place_of(gossip, area);
    return at < gossip->count && gossip->entries[at].area == area ? &gossip->entries[at] : NULL;
}

bool tl_gossip_offer(tl_gossip_table *gossip, const Tieline__Record *record, int source,
                     uint64_t revision) {
    int at = place_of(gossip, record->area);
    if (at < gossip->count && gossip->entries[at].record->area == record->area) {
        Tieline__Record *old = gossip->entries[at].record;
        if (record->incarnation != old->incarnation ? record->incarnation < old->incarnation
                                                    : record->serial <= old->serial) {
            return false;
        }
        free(old);
    } else {
        (void)TL_APPEND(gossip->entries, gossip->count);
        memmove(gossip->entries + at + 1, gossip->entries + at,
                (size_t)(gossip->count - 1 - at) * sizeof *gossip->entries);
    }
    gossip->entries[at] = (tl_gossip_entry){record->area, copy_record(record), revision, source};
    return true;
}

/* Whether `other` is settled, on the solution that `record` agreed with, and the other way. */
static bool names_back(const Tieline__Record *record, const Tieline__RecordLink *link,
                       const Tieline__Record *other) {
    for (size_t k = 0; k < other->n_links; k++) {
        if (other->links[k]->neighbour == record->area) {
            return !other->links[k]->held && other->links[k]->solution == record->solution &&
                   link->solution == other->solution;
        }
    }
    return false;
}

static void add_silent(tl_termination_check *check, int area) {
    int at = 0;
    while (at < check->silent_count && check->silent[at] < area) {
        at++;
    }
    if (at < TL_MOST_SILENT_NAMED && (at == check->silent_count || check->silent[at] != area)) {
        check->silent_count += check->silent_count < TL_MOST_SILENT_NAMED;
        memmove(check->silent + at + 1, check->silent + at,
                (size_t)(check->silent_count - 1 - at) * sizeof(int));
        check->silent[at] = area;
    }
}

/* A breadth-first walk over the links that each record calls live. It checks the records as it
 * goes. It is not that of grid/graph.h, since a link may be live in one record and frozen in the
 * other. */
static void walk_live_links(const tl_gossip_table *gossip, int start, bool *is_reached,
                            tl_termination_check *check) {
    int *queue = TL_NEW(int, gossip->count);
    is_reached[queue[check->areas++] = start] = true;
    for (int next = 0; next < check->areas; next++) {
        const Tieline__Record *record = gossip->entries[queue[next]].record;
        check->is_agreed &= record->state == TIELINE__RECORD_STATE__RECORD_STATE_SETTLED;
        for (size_t k = 0; k < record->n_links; k++) {
            const Tieline__RecordLink *link = record->links[k];
            const tl_gossip_entry *other = tl_gossip_find(gossip, link->neighbour);
            check->link_ends += !link->held;
            if (link->held) {
                add_silent(check, link->neighbour);
            } else if (!other) {
                check->is_complete = check->is_agreed = false;
            } else {
                check->is_agreed = check->is_agreed && names_back(record, link, other->record);
                if (!is_reached[other - gossip->entries]) {
                    is_reached[queue[check->areas++] = (int)(other - gossip->entries)] = true;
                }
            }
        }
    }
    free(queue);
}

/* Price buckets are powers of two, so they are counted by exponent. */
enum {
    EXPONENTS = 256
};

static double median_of(const int *tally, int count) {
    for (int exponent = 0, seen = 0; exponent < EXPONENTS; exponent++) {
        if ((seen += tally[exponent]) > count / 2) {
            return ldexp(1, exponent - EXPONENTS / 2);
        }
    }
    return 0;
}

/* Goes by rising area, so that every agent's sums are the same to the last bit. */
static void add_up(const tl_gossip_table *gossip, const bool *is_reached,
                   tl_termination_check *check) {
    int prices[EXPONENTS] = {0}, price_count = 0;
    double positive = 0, negative = 0;
    for (int i = 0; i < gossip->count; i++) {
        const Tieline__Record *record = gossip->entries[i].record;
        check->references += record->references;
        if (record->price_class > 0) {
            double exponent = logb(record->price_class) + EXPONENTS / 2.0; /* may be infinite */
            prices[(int)fmin(fmax(exponent, 0), EXPONENTS - 1)]++;
            price_count++;
        }
        if (!is_reached[i]) {
            continue;
        }
        check->first_area = check->first_area ? check->first_area : record->area;
        check->reaches_reference |= record->references > 0;
        positive += fmax(0, record->cost_class);
        negative += fmax(0, -record->cost_class);
        check->gap += record->gap;
        check->is_approximate |= record->is_approximate != 0;
        check->certificate = tl_digest(check->certificate, record->solution);
        if (!check->infeasible_area &&
            record->state == TIELINE__RECORD_STATE__RECORD_STATE_INFEASIBLE) {
            check->infeasible_area = record->area;
        }
        if (!check->failed_area && record->state == TIELINE__RECORD_STATE__RECORD_STATE_FAILED) {
            check->failed_area = record->area;
        }
    }
    /* Each cost is from 1 to TL_BUCKET_SPAN times its bucket, which bounds |total| from below. */
    check->least_cost =
        fmax((positive + negative) / MOST_CANCELLATION,
             fmax(positive - TL_BUCKET_SPAN * negative, negative - TL_BUCKET_SPAN * positive));
    check->price_scale = median_of(prices, price_count);
}

tl_termination_check tl_gossip_check(const tl_gossip_table *gossip, int area) {
    assert(tl_gossip_find(gossip, area));
    tl_termination_check check = {.is_complete = true, .is_agreed = true};
    bool *is_reached = TL_NEW(bool, gossip->count);
    walk_live_links(gossip, place_of(gossip, area), is_reached, &check);
    add_up(gossip, is_reached, &check);
    free(is_reached);
    return check;
}
