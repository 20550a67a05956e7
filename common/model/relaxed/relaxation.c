#include "model/relaxed/relaxation.h"

#include <math.h>

#include "base/memory.h"

/* All are of the size of the default tolerance on ties. */
static const double EXACT_PU = 1e-4, EXACT_DEG = 0.005, RANK_ONE = 1e-4;

typedef struct {
    int period, id, index;
} key;

static int compare_keys(const void *left, const void *right) {
    const key *a = left, *b = right;
    return a->period != b->period ? a->period - b->period : (a->id > b->id) - (a->id < b->id);
}

/* Sets of buses whose angles are known against each other. The last member stands for angle 0. */
typedef struct {
    int *parent;
    double *above; /* a member's angle less its parent's */
} frames;

static int root_of(frames f, int member, double *angle) {
    for (*angle = 0; f.parent[member] != member; member = f.parent[member]) {
        f.above[member] += f.above[f.parent[member]];
        f.parent[member] = f.parent[f.parent[member]];
        *angle += f.above[member];
    }
    return member;
}

/* Records that a's angle less b's is `difference`. Returns by how much that contradicts the rest.
 */
static double join(frames f, int a, int b, double difference) {
    double angle_a = 0, angle_b = 0;
    int root_a = root_of(f, a, &angle_a), root_b = root_of(f, b, &angle_b);
    double miss = difference - (angle_a - angle_b);
    if (root_a == root_b) {
        return fabs(remainder(miss, 360));
    }
    /* The greater root stays one, so that angle 0 is always a root. */
    int lesser = root_a < root_b ? root_a : root_b;
    f.parent[lesser] = root_a + root_b - lesser;
    f.above[lesser] = lesser == root_a ? miss : -miss;
    return 0;
}

static frames frames_of(int bus_count) {
    frames f = {TL_NEW(int, bus_count + 1), TL_NEW(double, bus_count + 1)};
    for (int i = 0; i <= bus_count; i++) {
        f.parent[i] = i;
    }
    return f;
}

/* The caller frees them. */
static key *sorted_keys(const tl_solution *s) {
    key *keys = TL_NEW(key, s->bus_count);
    for (int i = 0; i < s->bus_count; i++) {
        keys[i] = (key){s->buses[i].period, s->buses[i].id, i};
    }
    qsort(keys, (size_t)s->bus_count, sizeof *keys, compare_keys);
    return keys;
}

static void join_branches(const tl_solution *s, frames f, tl_relaxation *relaxation) {
    key *keys = sorted_keys(s);
    for (int i = 0; i < s->branch_count; i++) {
        const tl_branch_result *b = &s->branches[i];
        const key *from = bsearch(&(key){b->period, b->from_id, 0}, keys, (size_t)s->bus_count,
                                  sizeof *keys, compare_keys);
        const key *to = bsearch(&(key){b->period, b->to_id, 0}, keys, (size_t)s->bus_count,
                                sizeof *keys, compare_keys);
        relaxation->excess_pu = fmax(relaxation->excess_pu, b->excess_pu);
        if (from && to && isfinite(b->angle_deg)) {
            relaxation->loop_deg =
                fmax(relaxation->loop_deg, join(f, from->index, to->index, b->angle_deg));
        }
    }
    free(keys);
}

static void rotate_nodes(double *angles_deg, double by_deg) {
    for (int node = 0; node < TL_PHASES; node++) {
        angles_deg[node] = remainder(angles_deg[node] + by_deg, 360);
    }
}

/* Once the buses have their angles, a feeder's phases get theirs. */
static void rotate_phases(tl_solution *s) {
    key *keys = sorted_keys(s);
    for (int i = 0; i < s->branch_count; i++) {
        tl_branch_result *b = &s->branches[i];
        const key *from = bsearch(&(key){b->period, b->from_id, 0}, keys, (size_t)s->bus_count,
                                  sizeof *keys, compare_keys);
        rotate_nodes(b->node_amps_deg, from ? s->buses[from->index].va_deg : NAN);
    }
    for (int i = 0; i < s->bus_count; i++) {
        rotate_nodes(s->buses[i].node_va_deg, s->buses[i].va_deg);
    }
    free(keys);
}

void tl_relaxation_judge(tl_outcome *outcome) {
    tl_solution *s = &outcome->solution;
    tl_relaxation *relaxation = &outcome->relaxation;
    if (!s->is_relaxed) {
        return;
    }
    frames f = frames_of(s->bus_count);
    for (int i = 0; i < s->bus_count; i++) {
        bool is_known = isfinite(s->buses[i].va_deg);
        f.parent[i] = is_known ? s->bus_count : i;
        f.above[i] = is_known ? s->buses[i].va_deg : 0;
    }
    join_branches(s, f, relaxation);
    relaxation->is_exact = relaxation->excess_pu <= EXACT_PU && relaxation->loop_deg <= EXACT_DEG &&
                           s->rank_ratio <= RANK_ONE;
    for (int i = 0; i < s->bus_count; i++) {
        root_of(f, i, &s->buses[i].va_deg);
        s->buses[i].va_deg = relaxation->is_exact ? s->buses[i].va_deg : NAN;
    }
    TL_FREE(f.parent, f.above);
    bool is_feeder = s->bus_count > 0 && s->buses[0].name[0];
    if (is_feeder) {
        rotate_phases(s);
    }
    if (outcome->status == TL_STATUS_OPTIMAL && relaxation->is_exact) {
        tl_text_append(outcome->reason,
                       "; the relaxation is exact, so this is the global AC optimum%s",
                       is_feeder ? " of the simplified feeder" : "");
    } else if (outcome->status == TL_STATUS_OPTIMAL && s->has_rank) {
        tl_text_append(outcome->reason,
                       "; the result is not of rank one (a ratio of %.2g, and %.2g p.u. too much "
                       "lost on a branch), so the objective is a lower bound%s",
                       s->rank_ratio, relaxation->excess_pu,
                       is_feeder ? " for the simplified feeder" : "");
    } else if (outcome->status == TL_STATUS_OPTIMAL) {
        tl_text_append(outcome->reason,
                       "; the relaxation is not exact (by %.2g p.u. on a branch and %.2g degrees "
                       "around a loop), so the objective is a lower bound",
                       relaxation->excess_pu, relaxation->loop_deg);
    }
}

/* Here a member's angle is the rotation of its bus. Without a relaxation every `angle_deg` is 0, so
 * branches give their ends the same rotation. */
void tl_rotate_to_references(tl_outcome *outcome) {
    tl_solution *s = &outcome->solution;
    bool has_free_reference = false;
    for (int i = 0; i < s->bus_count; i++) {
        has_free_reference |= s->buses[i].is_free_reference;
    }
    if (!has_free_reference) {
        return;
    }
    frames f = frames_of(s->bus_count);
    join_branches(s, f, &(tl_relaxation){0});
    for (int i = 0; i < s->bus_count; i++) {
        const tl_bus_result *bus = &s->buses[i];
        double miss =
            bus->is_free_reference ? join(f, i, s->bus_count, bus->reference_deg - bus->va_deg) : 0;
        if (miss > EXACT_DEG && outcome->status == TL_STATUS_OPTIMAL) {
            outcome->status = TL_STATUS_APPROXIMATE;
            tl_text_append(outcome->reason,
                           ", but the method keeps one reference angle in an island, and reference "
                           "bus %d is %.3g degrees from its own",
                           bus->id, miss);
        }
    }
    for (int i = 0; i < s->bus_count; i++) {
        double rotation_deg = 0;
        root_of(f, i, &rotation_deg);
        s->buses[i].va_deg += rotation_deg;
    }
    TL_FREE(f.parent, f.above);
}
