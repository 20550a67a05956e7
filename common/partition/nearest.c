/* Dijkstra's search from all generator buses at once. A bus joins the part of the neighbour that
 * it was reached from, so every part is connected. */
#include "partition/neighbours.h"

#include "base/memory.h"

typedef struct {
    double distance;
    int bus, source;
} visit;

typedef struct {
    int count;
    visit *visits; /* a binary heap, the nearest on top */
} queue;

static void push(queue *q, visit next) {
    int at = q->count++;
    for (; at > 0 && next.distance < q->visits[(at - 1) / 2].distance; at = (at - 1) / 2) {
        q->visits[at] = q->visits[(at - 1) / 2];
    }
    q->visits[at] = next;
}

static visit pop(queue *q) {
    visit top = q->visits[0];
    visit last = q->visits[--q->count];
    int at = 0;
    for (int child = 1; child < q->count; at = child, child = 2 * at + 1) {
        child += child + 1 < q->count && q->visits[child + 1].distance < q->visits[child].distance;
        if (last.distance <= q->visits[child].distance) {
            break;
        }
        q->visits[at] = q->visits[child];
    }
    q->visits[at] = last;
    return top;
}

void tl_split_by_generator(const tl_grid *grid, int *part_of) {
    tl_neighbours neighbours = tl_neighbours_make(grid);
    queue q = {0, TL_NEW(visit, grid->generator_count + 2 * grid->branch_count)};
    for (int i = 0; i < grid->bus_count; i++) {
        part_of[i] = -1;
    }
    for (int g = 0; g < grid->generator_count; g++) {
        push(&q, (visit){0, grid->generators[g].bus, grid->generators[g].bus});
    }
    while (q.count > 0) {
        visit here = pop(&q);
        if (part_of[here.bus] >= 0) {
            continue;
        }
        part_of[here.bus] = here.source;
        TL_EACH_ARC (arc, &neighbours.graph, here.bus) {
            double impedance = 1 / neighbours.corridors[arc->edge].admittance;
            push(&q, (visit){here.distance + impedance, arc->neighbour, here.source});
        }
    }
    free(q.visits);
    tl_neighbours_clear(&neighbours);
}
