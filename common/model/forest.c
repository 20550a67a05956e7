#include "model/forest.h"

#include "base/memory.h"

typedef struct {
    const tl_formulation *f;
    int *first, *next; /* the live branch ends at each bus, as linked lists of 2 branch + end + 1 */
    int *queue, queued;
    bool *is_reached;
} search;

static void enqueue(search *s, int bus) {
    s->is_reached[bus] = true;
    s->queue[s->queued++] = bus;
}

/* Grows the forest from the buses that are queued, from `at` on. */
static void spread(search *s, int at) {
    for (; at < s->queued; at++) {
        for (int end = s->first[s->queue[at]]; end; end = s->next[end]) {
            int index = (end - 1) / 2;
            const tl_branch *branch = &s->f->area->grid.branches[index];
            int other = branch->from + branch->to - s->queue[at];
            if (!s->is_reached[other]) {
                enqueue(s, other);
                s->f->branches[index].feeds = other;
            }
        }
    }
}

void tl_pair_flows(tl_formulation *f) {
    const tl_grid *grid = &f->area->grid;
    search s = {.f = f,
                .first = TL_NEW(int, grid->bus_count),
                .next = TL_NEW(int, 2 * grid->branch_count + 1),
                .queue = TL_NEW(int, grid->bus_count),
                .is_reached = TL_NEW(bool, grid->bus_count)};
    for (int end = 1; end <= 2 * grid->branch_count; end++) {
        int index = (end - 1) / 2;
        int bus = end % 2 ? grid->branches[index].from : grid->branches[index].to;
        f->branches[index].feeds = TL_NONE;
        if (!f->branches[index].is_held) {
            s.next[end] = s.first[bus];
            s.first[bus] = end;
        }
    }
    for (int bus = f->area->own_bus_count; bus < grid->bus_count; bus++) {
        enqueue(&s, bus);
    }
    spread(&s, 0);
    for (int i = 0; i < grid->generator_count + grid->bus_count; i++) {
        int root = i < grid->generator_count ? grid->generators[i].bus : i - grid->generator_count;
        if (!s.is_reached[root]) {
            enqueue(&s, root);
            spread(&s, s.queued - 1);
        }
    }
    TL_FREE(s.first, s.next, s.queue, s.is_reached);
}
