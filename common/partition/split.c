/* Connected areas by repeated bisection. Asked for many parts at once, METIS may leave some empty
 * or in pieces, and complains on standard output. A bisection of a connected graph can always be
 * mended into two connected halves, and the areas are then shared out by the halves' real sizes. */
#include "partition/neighbours.h"

#include "base/memory.h"

#include <math.h>
#include <metis.h>

enum {
    ATTEMPTS = 8,         /* per bisection, at most; more save neither ties nor rounds */
    SLACK_PER_MILLE = 80, /* by which METIS may miss the size that it is asked for */
};

/* The attempts ask METIS for halves that are up to this share smaller than the fair size. */
static const double AIM_SPREAD = 0.3;

/* A connected run of the splitter's `order`, to be made into `parts` areas. */
typedef struct {
    int start, size, parts;
} piece;

/* One piece in METIS's form, with its buses numbered from 0. */
typedef struct {
    idx_t size;
    idx_t *first, *neighbours, *weights;
    int *component, *stack;
} subgraph;

typedef struct {
    tl_neighbours neighbours;
    int *order; /* the buses */
    int *place; /* per bus, where it is in `order` */
} splitter;

static subgraph extract(const splitter *s, piece p) {
    const tl_graph *graph = &s->neighbours.graph;
    int degrees = 0;
    for (int v = 0; v < p.size; v++) {
        int bus = s->order[p.start + v];
        degrees += graph->first[bus + 1] - graph->first[bus];
    }
    subgraph g = {p.size,
                  TL_NEW(idx_t, p.size + 1),
                  TL_NEW(idx_t, degrees),
                  TL_NEW(idx_t, degrees),
                  TL_NEW(int, p.size),
                  TL_NEW(int, p.size)};
    int count = 0;
    for (int v = 0; v < p.size; v++) {
        int bus = s->order[p.start + v];
        TL_EACH_ARC (arc, graph, bus) {
            int other = s->place[arc->neighbour] - p.start;
            if (other >= 0 && other < p.size) {
                g.neighbours[count] = other;
                g.weights[count++] = s->neighbours.corridors[arc->edge].branch_count;
            }
        }
        g.first[v + 1] = count;
    }
    return g;
}

static void clear_subgraph(subgraph *g) {
    free(g->first);
    free(g->neighbours);
    free(g->weights);
    free(g->component);
    free(g->stack);
}

/* Marks with `root` all that it reaches on its own side, and counts them. */
static int flood(const subgraph *g, const idx_t *side, int root) {
    int count = 1;
    g->stack[0] = g->component[root] = root;
    for (int done = 0; done < count; done++) {
        int v = g->stack[done];
        for (idx_t e = g->first[v]; e < g->first[v + 1]; e++) {
            int other = (int)g->neighbours[e];
            if (side[other] == side[root] && g->component[other] < 0) {
                g->component[other] = root;
                g->stack[count++] = other;
            }
        }
    }
    return count;
}

/* Hands all but the largest component of one side to the other, and gives the size kept. */
static int keep_largest(const subgraph *g, idx_t *side, idx_t which) {
    for (int v = 0; v < g->size; v++) {
        g->component[v] = -1;
    }
    int largest = -1;
    int kept = 0;
    for (int v = 0; v < g->size; v++) {
        int size = side[v] == which && g->component[v] < 0 ? flood(g, side, v) : 0;
        if (size > kept) {
            kept = size;
            largest = v;
        }
    }
    for (int v = 0; v < g->size; v++) {
        side[v] = kept > 0 && g->component[v] == largest ? which : 1 - which;
    }
    return kept;
}

/* Two connected, non-empty sides, with about `share` of the buses on side 0, whose size it gives.
 */
static int bisect(subgraph *g, double share, int seed, idx_t *side) {
    idx_t options[METIS_NOPTIONS];
    METIS_SetDefaultOptions(options);
    options[METIS_OPTION_SEED] = seed;
    options[METIS_OPTION_UFACTOR] = SLACK_PER_MILLE;
    idx_t constraints = 1;
    idx_t halves = 2;
    idx_t cut = 0;
    real_t shares[2] = {(real_t)share, 1 - (real_t)share};
    if (METIS_PartGraphRecursive(&g->size, &constraints, g->first, g->neighbours, NULL, NULL,
                                 g->weights, &halves, shares, NULL, options, &cut,
                                 side) != METIS_OK) {
        TL_ZERO(side, g->size);
    }
    int size = keep_largest(g, side, seed % 2);
    if (size == 0 || size == g->size) {
        side[0] = 1 - side[0];
        keep_largest(g, side, seed % 2);
    }
    size = keep_largest(g, side, 1 - seed % 2);
    return seed % 2 ? size : (int)g->size - size;
}

/* How many of the piece's areas go to a side of `size` buses. */
static int parts_for(piece p, int size) {
    double fair = round((double)p.parts * size / p.size);
    return (int)fmin(fmax(fair, fmax(1, p.parts - (p.size - size))), fmin(size, p.parts - 1));
}

/* Lower is better. Halves that are a tenth off their fair sizes must save 40% of the ties. */
static double badness(const subgraph *g, const idx_t *side, piece p, int size) {
    double ties = 0;
    for (int v = 0; v < g->size; v++) {
        for (idx_t e = g->first[v]; e < g->first[v + 1]; e++) {
            ties += side[v] < side[g->neighbours[e]] ? g->weights[e] : 0;
        }
    }
    int parts = parts_for(p, size);
    double mean = (double)p.size / p.parts;
    double a = (double)size / parts / mean;
    double b = (double)(p.size - size) / (p.parts - parts) / mean;
    /* A cut that sets apart few areas leaves more of the cutting to do. */
    double progress = fmin(parts, p.parts - parts);
    return ties / progress * pow(fmax(a, b), 3) / pow(fmin(a, b), 2);
}

static void reorder(splitter *s, piece p, const idx_t *side, int size) {
    int *buses = TL_CLONE(int, s->order + p.start, p.size);
    int next[2] = {p.start, p.start + size};
    for (int v = 0; v < p.size; v++) {
        s->place[buses[v]] = next[side[v]];
        s->order[next[side[v]]++] = buses[v];
    }
    free(buses);
}

/* Brings one half to the front of the piece and gives it. The rest is the other half. */
static piece halve(splitter *s, piece p) {
    subgraph g = extract(s, p);
    idx_t *side = TL_NEW(idx_t, p.size);
    idx_t *best = TL_NEW(idx_t, p.size);
    double least = INFINITY;
    int best_size = 0;
    int attempts = p.size < ATTEMPTS ? p.size : ATTEMPTS;
    for (int attempt = 0; attempt < attempts; attempt++) {
        /* METIS keeps close to the share asked for, and a far better cut may lie a little off. */
        int aim = p.parts / 2;
        double share = (double)aim / p.parts * (1 - AIM_SPREAD * attempt / attempts);
        int size = bisect(&g, share, attempt + 1, side);
        double score = badness(&g, side, p, size);
        if (score < least) {
            least = score;
            best_size = size;
            TL_COPY(best, side, p.size);
        }
    }
    reorder(s, p, best, best_size);
    free(side);
    free(best);
    clear_subgraph(&g);
    return (piece){p.start, best_size, parts_for(p, best_size)};
}

/* `pieces` starts with the islands, and has room for one per area. */
static void split_pieces(splitter *s, piece *pieces, int count, int *part_of) {
    for (int k = 0; k < count; k++) {
        while (pieces[k].parts > 1) {
            piece whole = pieces[k];
            piece half = halve(s, whole);
            pieces[k] = half;
            pieces[count++] =
                (piece){whole.start + half.size, whole.size - half.size, whole.parts - half.parts};
        }
        for (int v = 0; v < pieces[k].size; v++) {
            part_of[s->order[pieces[k].start + v]] = k;
        }
    }
}

/* Each further area goes to the island whose areas are largest. */
static void apportion(piece *islands, int island_count, int count) {
    for (int given = island_count; given < count; given++) {
        piece *most = islands;
        for (piece *p = islands; p < islands + island_count; p++) {
            most = (double)p->size / p->parts > (double)most->size / most->parts ? p : most;
        }
        most->parts++;
    }
}

static int largest_first(const void *left, const void *right) {
    const piece *a = left;
    const piece *b = right;
    return a->size != b->size ? b->size - a->size : a->start - b->start;
}

/* Each island, the largest first, goes to the area that is smallest so far. */
static void pack_islands(const splitter *s, piece *islands, int island_count, int count,
                         int *part_of) {
    qsort(islands, (size_t)island_count, sizeof *islands, largest_first);
    int *sizes = TL_NEW(int, count);
    for (int k = 0; k < island_count; k++) {
        int smallest = 0;
        for (int part = 1; part < count; part++) {
            smallest = sizes[part] < sizes[smallest] ? part : smallest;
        }
        sizes[smallest] += islands[k].size;
        for (int v = 0; v < islands[k].size; v++) {
            part_of[s->order[islands[k].start + v]] = smallest;
        }
    }
    free(sizes);
}

void tl_split_evenly(const tl_grid *grid, int count, int *part_of) {
    int buses = grid->bus_count;
    splitter s = {tl_neighbours_make(grid), TL_NEW(int, buses), TL_NEW(int, buses)};
    piece *pieces = TL_NEW(piece, buses);
    int *island = TL_NEW(int, buses);
    int island_count = tl_grid_islands(grid, island);
    for (int i = 0; i < buses; i++) {
        s.place[i] = pieces[island[i]].size++;
    }
    for (int k = 0; k < island_count; k++) {
        pieces[k].start = k > 0 ? pieces[k - 1].start + pieces[k - 1].size : 0;
        pieces[k].parts = 1;
    }
    for (int i = 0; i < buses; i++) {
        s.place[i] += pieces[island[i]].start;
        s.order[s.place[i]] = i;
    }
    if (count < island_count) {
        pack_islands(&s, pieces, island_count, count, part_of);
    } else {
        apportion(pieces, island_count, count);
        split_pieces(&s, pieces, island_count, part_of);
    }
    free(island);
    free(pieces);
    free(s.order);
    free(s.place);
    tl_neighbours_clear(&s.neighbours);
}
