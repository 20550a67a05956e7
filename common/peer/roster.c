#include "peer/roster.h"

#include <math.h>

#include "base/memory.h"
#include "base/random.h"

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

void tl_roster_clear(tl_roster *roster) {
    for (int i = 0; i < roster->count; i++) {
        free(roster->entries[i].record);
    }
    free(roster->entries);
}

/* Where the area's entry is or would go. */
static int place_of(const tl_roster *roster, int area) {
    if (area >= 1 && area <= roster->count && roster->entries[area - 1].area == area) {
        return area - 1; /* areas are numbered from 1, so this holds once the roster is full */
    }
    int low = 0, high = roster->count;
    while (low < high) {
        int middle = (low + high) / 2;
        if (roster->entries[middle].area < area) {
            low = middle + 1;
        } else {
            high = middle;
        }
    }
    return low;
}

const tl_roster_entry *tl_roster_find(const tl_roster *roster, int area) {
    int at = place_of(roster, area);
    return at < roster->count && roster->entries[at].area == area ? &roster->entries[at] : NULL;
}

bool tl_roster_offer(tl_roster *roster, const Tieline__Record *record, int source,
                     uint64_t revision) {
    int at = place_of(roster, record->area);
    if (at < roster->count && roster->entries[at].record->area == record->area) {
        Tieline__Record *old = roster->entries[at].record;
        if (record->incarnation != old->incarnation ? record->incarnation < old->incarnation
                                                    : record->serial <= old->serial) {
            return false;
        }
        free(old);
    } else {
        (void)TL_APPEND(roster->entries, roster->count);
        memmove(roster->entries + at + 1, roster->entries + at,
                (size_t)(roster->count - 1 - at) * sizeof *roster->entries);
    }
    roster->entries[at] = (tl_roster_entry){record->area, copy_record(record), revision, source};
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

static void note_held(tl_survey *survey, int area) {
    enum {
        MOST = sizeof survey->held / sizeof survey->held[0]
    };
    int at = 0;
    while (at < survey->held_count && survey->held[at] < area) {
        at++;
    }
    if (at < MOST && (at == survey->held_count || survey->held[at] != area)) {
        survey->held_count += survey->held_count < MOST;
        memmove(survey->held + at + 1, survey->held + at,
                (size_t)(survey->held_count - 1 - at) * sizeof(int));
        survey->held[at] = area;
    }
}

static void reach(const tl_roster *roster, int start, bool *is_reached, tl_survey *survey) {
    int *queue = TL_NEW(int, roster->count);
    is_reached[queue[survey->areas++] = start] = true;
    for (int next = 0; next < survey->areas; next++) {
        const Tieline__Record *record = roster->entries[queue[next]].record;
        survey->is_agreed &= record->state == TIELINE__RECORD_STATE__RECORD_STATE_SETTLED;
        for (size_t k = 0; k < record->n_links; k++) {
            const Tieline__RecordLink *link = record->links[k];
            const tl_roster_entry *other = tl_roster_find(roster, link->neighbour);
            survey->link_ends += !link->held;
            if (link->held) {
                note_held(survey, link->neighbour);
            } else if (!other) {
                survey->is_whole = survey->is_agreed = false;
            } else {
                survey->is_agreed = survey->is_agreed && names_back(record, link, other->record);
                if (!is_reached[other - roster->entries]) {
                    is_reached[queue[survey->areas++] = (int)(other - roster->entries)] = true;
                }
            }
        }
    }
    free(queue);
}

/* Price classes are powers of two, so they are tallied by exponent. */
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
static void add_up(const tl_roster *roster, const bool *is_reached, tl_survey *survey) {
    int prices[EXPONENTS] = {0}, price_count = 0;
    double positive = 0, negative = 0;
    for (int i = 0; i < roster->count; i++) {
        const Tieline__Record *record = roster->entries[i].record;
        survey->references += record->references;
        if (record->price_class > 0) {
            double exponent = logb(record->price_class) + EXPONENTS / 2.0; /* may be infinite */
            prices[(int)fmin(fmax(exponent, 0), EXPONENTS - 1)]++;
            price_count++;
        }
        if (!is_reached[i]) {
            continue;
        }
        positive += fmax(0, record->cost_class);
        negative += fmax(0, -record->cost_class);
        survey->gap += record->gap;
        survey->is_approximate |= record->is_approximate != 0;
        survey->certificate = tl_digest(survey->certificate, record->solution);
        if (!survey->infeasible_area &&
            record->state == TIELINE__RECORD_STATE__RECORD_STATE_INFEASIBLE) {
            survey->infeasible_area = record->area;
        }
        if (!survey->failed_area && record->state == TIELINE__RECORD_STATE__RECORD_STATE_FAILED) {
            survey->failed_area = record->area;
        }
    }
    /* A class is at least a quarter of its cost. Costs and benefits that may cancel out are held
     * to a hundredth of their sizes. */
    survey->least_cost =
        fmax((positive + negative) / 100, fmax(positive - 4 * negative, negative - 4 * positive));
    survey->price_scale = median_of(prices, price_count);
}

tl_survey tl_roster_survey(const tl_roster *roster, int area) {
    tl_survey survey = {.is_whole = true, .is_agreed = true};
    bool *is_reached = TL_NEW(bool, roster->count);
    reach(roster, place_of(roster, area), is_reached, &survey);
    add_up(roster, is_reached, &survey);
    free(is_reached);
    return survey;
}
