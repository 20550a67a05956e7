/* The symbolic factorisation. It orders the pivot groups by AMD, and builds their elimination tree
 * from
 *
 *     pattern of column k of L = k's later neighbours + the patterns of its children, less k
 *     parent of k              = the first group in that pattern
 *
 * Then it merges chains of groups into fronts, and sets aside all the memory of a factorisation. */
#include <assert.h>
#include <suitesparse/amd.h>

#include "base/memory.h"
#include "solver/ldl_fronts.h"

/* Lists by key, in one array: those of key k are items[start[k]] up to items[start[k + 1]]. */
typedef struct {
    int *start, *items;
} lists;

/* Gathers the indices of `keys` by their key. A negative key is left out. */
static lists gather(const int *keys, int count, int key_count) {
    lists out = {TL_NEW(int, key_count + 2), TL_NEW(int, count)};
    for (int i = 0; i < count; i++) {
        if (keys[i] >= 0) {
            out.start[keys[i] + 2]++;
        }
    }
    for (int k = 0; k < key_count; k++) {
        out.start[k + 2] += out.start[k + 1];
    }
    for (int i = 0; i < count; i++) {
        if (keys[i] >= 0) {
            out.items[out.start[keys[i] + 1]++] = i;
        }
    }
    return out;
}

static void release(lists list) {
    free(list.start);
    free(list.items);
}

/* Each group's neighbouring groups. */
static lists group_graph(const tl_matrix *matrix, const int *group, int group_count) {
    tl_matrix pairs;
    tl_matrix_init(&pairs, group_count);
    for (int slot = matrix->size; slot < matrix->count; slot++) {
        tl_matrix_slot(&pairs, group[matrix->entries[slot].row],
                       group[matrix->entries[slot].column]);
    }
    int end_count = 2 * (pairs.count - group_count);
    int *ends = TL_NEW(int, end_count);
    for (int i = 0; i < end_count; i += 2) {
        ends[i] = pairs.entries[group_count + i / 2].row;
        ends[i + 1] = pairs.entries[group_count + i / 2].column;
    }
    lists graph = gather(ends, end_count, group_count);
    for (int i = 0; i < end_count; i++) {
        graph.items[i] = ends[graph.items[i] ^ 1];
    }
    free(ends);
    tl_matrix_clear(&pairs);
    return graph;
}

typedef struct {
    int count;
    lists graph, members;
    int *order, *place; /* the group at each place, and back */
    int *parent;        /* by place; `count` for a root */
} tree;

/* The elimination tree, with path compression through `ancestor`. */
static void find_parents(tree *t) {
    int *ancestor = TL_NEW(int, t->count);
    for (int k = 0; k < t->count; k++) {
        t->place[t->order[k]] = k;
    }
    for (int k = 0; k < t->count; k++) {
        t->parent[k] = ancestor[k] = t->count;
        for (int e = t->graph.start[t->order[k]]; e < t->graph.start[t->order[k] + 1]; e++) {
            for (int i = t->place[t->graph.items[e]]; i < k;) {
                int next = ancestor[i];
                ancestor[i] = k;
                if (next == t->count) {
                    t->parent[i] = k;
                }
                i = next;
            }
        }
    }
    free(ancestor);
}

/* Makes every subtree a run of places, so that Schur complements can wait on a stack. */
static void postorder(tree *t) {
    int *size = TL_NEW(int, t->count + 1);
    int *end = TL_NEW(int, t->count + 1);
    int *order = TL_NEW(int, t->count);
    for (int k = 0; k < t->count; k++) {
        size[t->parent[k]] += ++size[k];
    }
    end[t->count] = t->count;
    for (int k = t->count - 1; k >= 0; k--) {
        end[k] = end[t->parent[k]] - 1;
        end[t->parent[k]] -= size[k];
        order[end[k]] = t->order[k];
    }
    free(t->order);
    t->order = order;
    free(size);
    free(end);
}

static int compare_ints(const void *a, const void *b) {
    return *(const int *)a - *(const int *)b;
}

typedef struct {
    int count;
    int *places;
} column;

/* Adds a place to column k's pattern, if it is later than k and not there yet. */
static void add_to_pattern(column *c, int *seen, int k, int place) {
    if (place > k && seen[place] != k + 1) {
        seen[place] = k + 1;
        *TL_APPEND(c->places, c->count) = place;
    }
}

/* The later groups in each group's column of L: its own neighbours and its children's. */
static column *find_columns(const tree *t) {
    column *columns = TL_NEW(column, t->count);
    lists children = gather(t->parent, t->count, t->count + 1);
    int *seen = TL_NEW(int, t->count);
    for (int k = 0; k < t->count; k++) {
        for (int e = t->graph.start[t->order[k]]; e < t->graph.start[t->order[k] + 1]; e++) {
            add_to_pattern(&columns[k], seen, k, t->place[t->graph.items[e]]);
        }
        for (int c = children.start[k]; c < children.start[k + 1]; c++) {
            const column *child = &columns[children.items[c]];
            for (int i = 0; i < child->count; i++) {
                add_to_pattern(&columns[k], seen, k, child->places[i]);
            }
        }
    }
    free(seen);
    release(children);
    return columns;
}

static void add_front(tl_ldl *ldl, const int *start, int first, int last, column *later) {
    tl_front *front = TL_APPEND(ldl->fronts, ldl->front_count);
    front->first = start[first];
    front->width = start[last + 1] - start[first];
    if (later->count > 1) {
        qsort(later->places, (size_t)later->count, sizeof(int), compare_ints);
    }
    for (int i = 0; i < later->count; i++) {
        front->below += start[later->places[i] + 1] - start[later->places[i]];
    }
    front->rows = TL_NEW(int, 2 * front->below);
    front->in_parent = front->rows + front->below;
    int *row = front->rows;
    for (int i = 0; i < later->count; i++) {
        for (int at = start[later->places[i]]; at < start[later->places[i] + 1]; at++) {
            *row++ = at;
        }
    }
}

/* A group joins its parent's front where that adds no zeros. */
static void find_fronts(tl_ldl *ldl, const tree *t) {
    int *start = TL_NEW(int, t->count + 1);
    for (int k = 0, at = 0; k < t->count; k++) {
        for (int i = t->members.start[t->order[k]]; i < t->members.start[t->order[k] + 1]; i++) {
            ldl->order[at++] = t->members.items[i];
        }
        start[k + 1] = at;
    }
    column *columns = find_columns(t);
    for (int k = 0, first = 0; k < t->count; k++) {
        if (k + 1 == t->count || t->parent[k] != k + 1 ||
            columns[k].count != columns[k + 1].count + 1) {
            add_front(ldl, start, first, k, &columns[k]);
            first = k + 1;
        }
        free(columns[k].places);
    }
    free(columns);
    free(start);
}

static int place_in(const tl_front *front, int place) {
    if (place < front->first + front->width) {
        return place - front->first;
    }
    const int *found =
        bsearch(&place, front->rows, (size_t)front->below, sizeof(int), compare_ints);
    assert(found); /* a front has every row that its children and its entries touch */
    return front->width + (int)(found - front->rows);
}

static void join_fronts(tl_ldl *ldl, const int *front_of) {
    for (int f = 0; f < ldl->front_count; f++) {
        tl_front *front = &ldl->fronts[f];
        front->parent = ldl->front_count;
        if (front->below) {
            front->parent = front_of[front->rows[0]];
            ldl->fronts[front->parent].children++;
        }
        for (int i = 0; i < front->below; i++) {
            front->in_parent[i] = place_in(&ldl->fronts[front->parent], front->rows[i]);
        }
    }
}

static void place_entries(tl_ldl *ldl, const int *front_of) {
    const tl_matrix *matrix = ldl->matrix;
    int *place = ldl->place = TL_NEW(int, matrix->size);
    for (int at = 0; at < matrix->size; at++) {
        place[ldl->order[at]] = at;
    }
    int *owner = TL_NEW(int, matrix->count);
    int *offset = TL_NEW(int, matrix->count);
    for (int slot = 0; slot < matrix->count; slot++) {
        int i = place[matrix->entries[slot].row];
        int j = place[matrix->entries[slot].column];
        int low = i < j ? i : j;
        const tl_front *front = &ldl->fronts[owner[slot] = front_of[low]];
        offset[slot] =
            (low - front->first) * (front->width + front->below) + place_in(front, i + j - low);
    }
    lists by_front = gather(owner, matrix->count, ldl->front_count);
    for (int f = 0; f < ldl->front_count; f++) {
        ldl->fronts[f].first_entry = by_front.start[f];
        ldl->fronts[f].entry_count = by_front.start[f + 1] - by_front.start[f];
    }
    ldl->placements = TL_NEW(tl_placement, matrix->count);
    for (int i = 0; i < matrix->count; i++) {
        ldl->placements[i] = (tl_placement){by_front.items[i], offset[by_front.items[i]]};
    }
    release(by_front);
    free(offset);
    free(owner);
}

static size_t larger(size_t a, size_t b) {
    return a > b ? a : b;
}

static void set_aside(tl_ldl *ldl) {
    size_t panels = 0, panel = 0, update = 0, stack = 0, deepest = 0;
    size_t *owed = TL_NEW(size_t, ldl->front_count); /* the stack that a front's children hold */
    for (int f = 0; f < ldl->front_count; f++) {
        tl_front *front = &ldl->fronts[f];
        size_t own_panel = (size_t)front->width * (size_t)(front->width + front->below);
        size_t own_update = (size_t)front->below * (size_t)front->below;
        front->panel = panels;
        panels += own_panel;
        panel = larger(panel, own_panel);
        update = larger(update, own_update);
        stack = stack - owed[f] + own_update;
        deepest = larger(deepest, stack);
        if (front->below) {
            owed[front->parent] += own_update;
        }
    }
    free(owed);
    int size = ldl->matrix->size;
    ldl->panels = TL_NEW(double, panels);
    ldl->scaled = TL_NEW(double, panel);
    ldl->update = TL_NEW(double, update);
    ldl->stack = TL_NEW(double, deepest);
    ldl->waiting = TL_NEW(int, ldl->front_count);
    ldl->pivot = TL_NEW(int, size);
    ldl->diagonal = TL_NEW(double, size);
    ldl->cross = TL_NEW(double, size);
    ldl->x = TL_NEW(double, size);
    ldl->local = TL_NEW(double, size);
}

tl_ldl *tl_ldl_new(const tl_matrix *matrix, const int *group, int group_count) {
    assert(matrix->values); /* it is sealed */
    for (int i = 0; i < matrix->size; i++) {
        assert(group[i] >= 0 && group[i] < group_count);
    }
    tl_ldl *ldl = TL_NEW(tl_ldl, 1);
    ldl->matrix = matrix;
    ldl->order = TL_NEW(int, matrix->size);

    tree t = {group_count,
              group_graph(matrix, group, group_count),
              gather(group, matrix->size, group_count),
              TL_NEW(int, group_count),
              TL_NEW(int, group_count),
              TL_NEW(int, group_count)};
    if (amd_order(group_count, t.graph.start, t.graph.items, t.order, NULL, NULL) < AMD_OK) {
        for (int k = 0; k < group_count; k++) {
            t.order[k] = k; /* AMD ran out of memory; any order is correct */
        }
    }
    find_parents(&t);
    postorder(&t);
    find_parents(&t);
    find_fronts(ldl, &t);
    release(t.graph);
    release(t.members);
    free(t.order);
    free(t.place);
    free(t.parent);

    int *front_of = TL_NEW(int, matrix->size);
    for (int f = 0; f < ldl->front_count; f++) {
        for (int i = 0; i < ldl->fronts[f].width; i++) {
            front_of[ldl->fronts[f].first + i] = f;
        }
    }
    join_fronts(ldl, front_of);
    place_entries(ldl, front_of);
    free(front_of);
    set_aside(ldl);
    return ldl;
}

tl_ldl_path tl_ldl_path_of(const tl_ldl *ldl, const int *unknowns, int count) {
    int first = ldl->matrix->size;
    for (int i = 0; i < count; i++) {
        first = ldl->place[unknowns[i]] < first ? ldl->place[unknowns[i]] : first;
    }
    tl_ldl_path path = {0};
    while (path.front < ldl->front_count &&
           ldl->fronts[path.front].first + ldl->fronts[path.front].width <= first) {
        path.front++;
    }
    for (int f = path.front; f < ldl->front_count; f = ldl->fronts[f].parent) {
        path.length += ldl->fronts[f].width;
    }
    return path;
}

void tl_ldl_free(tl_ldl *ldl) {
    for (int f = 0; f < ldl->front_count; f++) {
        free(ldl->fronts[f].rows);
    }
    TL_FREE(ldl->fronts, ldl->order, ldl->place, ldl->placements, ldl->panels, ldl->pivot,
            ldl->diagonal, ldl->cross, ldl->stack, ldl->waiting, ldl->update, ldl->scaled, ldl->x,
            ldl->local, ldl);
}
