/* The numerical factorisation P K P' = L D L', and its solves. D has blocks of order 1 and 2, and
 * as many negative eigenvalues as K. Each front is a dense matrix, made of its own entries of K and
 * its children's Schur complements:
 *
 *     [ A  B' ]
 *     [ B  C  ]    A = L1 D L1',    L2 = B inv(D L1'),    and C - L2 D L2' goes to its parent
 *
 * Dense blocks are column-major, and only their lower triangles are used. */
#include <assert.h>
#include <math.h>
#include <stdbool.h>

#include "base/memory.h"
#include "solver/ldl_fronts.h"

/* Builds a hot loop for AVX2 too; the loader picks what the machine has. */
#if defined(__x86_64__) && defined(__GNUC__) && !defined(__clang__) &&                             \
    !defined(__SANITIZE_ADDRESS__)
#define HOT __attribute__((target_clones("arch=x86-64-v3", "default"), flatten))
#else
#define HOT
#endif

/* (1 + sqrt(17)) / 8 bounds the growth of entries best (Bunch and Kaufman 1977). */
static const double PIVOT_RATIO = 0.6404;
/* Stands in for a pivot that cancelled to nothing; iterative refinement makes up for it. */
static const double SMALLEST_PIVOT = 1e-14;

typedef struct {
    double *a;      /* becomes L */
    double *scaled; /* becomes L D */
    int height, width;
    int *pivot;
    double *diagonal, *cross;
} panel;

static double *column(const panel *p, int j) {
    return p->a + (ptrdiff_t)j * p->height;
}

static void exchange(double *a, double *b) {
    double kept = *a;
    *a = *b;
    *b = kept;
}

/* Swaps unknowns k < r. */
static void swap(panel *p, int k, int r) {
    if (k == r) {
        return;
    }
    double *first = column(p, k), *second = column(p, r);
    for (int j = 0; j < k; j++) {
        exchange(&column(p, j)[k], &column(p, j)[r]);
    }
    exchange(&first[k], &second[r]);
    for (int j = k + 1; j < r; j++) {
        exchange(&first[j], &column(p, j)[r]);
    }
    for (int i = r + 1; i < p->height; i++) {
        exchange(&first[i], &second[i]);
    }
    int kept = p->pivot[k];
    p->pivot[k] = p->pivot[r];
    p->pivot[r] = kept;
}

/* The Bunch-Kaufman rule, within the front's own pivots. Moves the next pivot to place k and
 * returns its order, 1 or 2. */
static int choose_pivot(panel *p, int k) {
    const double *own = column(p, k);
    int r = k;
    double largest = 0;
    for (int i = k + 1; i < p->width; i++) {
        if (fabs(own[i]) > largest) {
            largest = fabs(own[r = i]);
        }
    }
    if (r == k || fabs(own[k]) >= PIVOT_RATIO * largest) {
        return 1;
    }
    double rival = 0;
    for (int j = k; j < p->width; j++) {
        double entry = j == r ? 0 : fabs(j < r ? column(p, j)[r] : column(p, r)[j]);
        rival = entry > rival ? entry : rival;
    }
    if (fabs(own[k]) * rival >= PIVOT_RATIO * largest * largest) {
        return 1;
    }
    if (fabs(column(p, r)[r]) >= PIVOT_RATIO * rival) {
        swap(p, k, r);
        return 1;
    }
    swap(p, k + 1, r);
    return 2;
}

static void eliminate_one(panel *p, int k) {
    double *restrict l = column(p, k);
    double *restrict w = p->scaled + (ptrdiff_t)k * p->height;
    double inverse = 1 / (fabs(l[k]) < SMALLEST_PIVOT ? copysign(SMALLEST_PIVOT, l[k]) : l[k]);
    p->diagonal[k] = inverse;
    p->cross[k] = 0;
    for (int i = k + 1; i < p->height; i++) {
        w[i] = l[i];
        l[i] *= inverse;
    }
    for (int j = k + 1; j < p->width; j++) {
        double *restrict target = column(p, j);
        double factor = w[j];
        for (int i = j; factor != 0 && i < p->height; i++) {
            target[i] -= factor * l[i];
        }
    }
}

static void eliminate_two(panel *p, int k) {
    double *restrict l0 = column(p, k), *restrict l1 = column(p, k + 1);
    double *restrict w0 = p->scaled + (ptrdiff_t)k * p->height, *restrict w1 = w0 + p->height;
    double scale = 1 / (l0[k] * l1[k + 1] - l0[k + 1] * l0[k + 1]);
    double a = l1[k + 1] * scale, b = -l0[k + 1] * scale, c = l0[k] * scale;
    p->diagonal[k] = a;
    p->diagonal[k + 1] = c;
    p->cross[k] = b;
    p->cross[k + 1] = 0;
    l0[k + 1] = 0;
    for (int i = k + 2; i < p->height; i++) {
        w0[i] = l0[i];
        w1[i] = l1[i];
        l0[i] = a * w0[i] + b * w1[i];
        l1[i] = b * w0[i] + c * w1[i];
    }
    for (int j = k + 2; j < p->width; j++) {
        double *restrict target = column(p, j);
        for (int i = j; i < p->height; i++) {
            target[i] -= w0[j] * l0[i] + w1[j] * l1[i];
        }
    }
}

/* Returns the number of negative eigenvalues among the pivots, or -1. */
static int factor_panel(panel *p) {
    int negative = 0;
    for (int k = 0; k < p->width; k++) {
        p->pivot[k] = k;
    }
    for (int k = 0; k < p->width;) {
        int size = choose_pivot(p, k);
        if (size == 1) {
            eliminate_one(p, k);
            negative += p->diagonal[k] < 0;
        } else {
            eliminate_two(p, k); /* the choice makes its determinant negative */
            negative++;
        }
        if (!isfinite(p->diagonal[k] + p->cross[k])) {
            return -1;
        }
        k += size;
    }
    return negative;
}

/* out = update - L D L' over the rows below the pivots, four columns of L at a time. */
static void schur_complement(const panel *p, const double *update, double *out) {
    ptrdiff_t below = p->height - p->width, stride = p->height;
    for (ptrdiff_t j = 0; j < below; j++) {
        double *restrict target = out + j * below;
        for (ptrdiff_t i = j; i < below; i++) {
            target[i] = update[j * below + i];
        }
        const double *restrict l = p->a + p->width;
        const double *w = p->scaled + p->width + j;
        int k = 0;
        for (; k + 4 <= p->width; k += 4, l += 4 * stride, w += 4 * stride) {
            double w0 = w[0], w1 = w[stride], w2 = w[2 * stride], w3 = w[3 * stride];
            for (ptrdiff_t i = j; i < below; i++) {
                target[i] -= w0 * l[i] + w1 * l[stride + i] + w2 * l[2 * stride + i] +
                             w3 * l[3 * stride + i];
            }
        }
        for (; k < p->width; k++, l += stride, w += stride) {
            double w0 = w[0];
            for (ptrdiff_t i = j; i < below; i++) {
                target[i] -= w0 * l[i];
            }
        }
    }
}

/* Adds a child's Schur complement to the front (the "extend-add"). */
static void add_child(const tl_front *child, const double *complement, panel *p, double *update) {
    ptrdiff_t below = p->height - p->width;
    for (int j = 0; j < child->below; j++, complement += child->below) {
        int place = child->in_parent[j];
        bool is_pivot = place < p->width;
        double *target = is_pivot ? column(p, place) : update + (place - p->width) * below;
        int shift = is_pivot ? 0 : p->width;
        for (int i = j; i < child->below; i++) {
            target[child->in_parent[i] - shift] += complement[i];
        }
    }
}

static panel panel_of(const tl_ldl *ldl, const tl_front *front) {
    return (panel){ldl->panels + front->panel,  ldl->scaled,
                   front->width + front->below, front->width,
                   ldl->pivot + front->first,   ldl->diagonal + front->first,
                   ldl->cross + front->first};
}

HOT int tl_ldl_factor(tl_ldl *ldl) {
    double *top = ldl->stack;
    int waiting = 0, negative = 0;
    for (int f = 0; f < ldl->front_count; f++) {
        const tl_front *front = &ldl->fronts[f];
        panel p = panel_of(ldl, front);
        TL_ZERO(p.a, (ptrdiff_t)p.height * p.width);
        TL_ZERO(ldl->update, (ptrdiff_t)front->below * front->below);
        const tl_placement *entries = ldl->placements + front->first_entry;
        for (int e = 0; e < front->entry_count; e++) {
            p.a[entries[e].offset] = ldl->matrix->values[entries[e].slot];
        }
        for (int c = 0; c < front->children; c++) {
            const tl_front *child = &ldl->fronts[ldl->waiting[--waiting]];
            top -= (ptrdiff_t)child->below * child->below;
            add_child(child, top, &p, ldl->update);
        }
        int own = factor_panel(&p);
        if (own < 0) {
            return -1;
        }
        negative += own;
        if (front->below) {
            schur_complement(&p, ldl->update, top);
            top += (ptrdiff_t)front->below * front->below;
            ldl->waiting[waiting++] = f;
        }
    }
    assert(waiting == 0 && top == ldl->stack); /* each complement went to its parent */
    return negative;
}

/* Leaves the front's part of inv(D) inv(L) b in x, in the order of its pivots, and that of
 * inv(L) b in `local`. */
static void forward(const tl_ldl *ldl, const tl_front *front) {
    panel p = panel_of(ldl, front);
    double *restrict local = ldl->local, *own = ldl->x + front->first;
    bool any = false;
    for (int k = 0; k < p.width; k++) {
        local[k] = own[p.pivot[k]];
        any |= local[k] != 0;
    }
    if (!any) {
        return;
    }
    TL_ZERO(local + p.width, front->below);
    for (int k = 0; k < p.width; k++) {
        const double *l = column(&p, k);
        double value = local[k];
        for (int i = k + 1; i < p.height; i++) {
            local[i] -= l[i] * value;
        }
    }
    for (int i = 0; i < front->below; i++) {
        ldl->x[front->rows[i]] += local[p.width + i];
    }
    for (int k = 0; k < p.width; k++) {
        own[k] = p.diagonal[k] * local[k];
    }
    for (int k = 0; k + 1 < p.width; k++) {
        own[k] += p.cross[k] * local[k + 1];
        own[k + 1] += p.cross[k] * local[k];
    }
}

/* Solves the front's part of L' x = inv(D) inv(L) b, given that of the later fronts. */
static void backward(const tl_ldl *ldl, const tl_front *front) {
    panel p = panel_of(ldl, front);
    double *restrict local = ldl->local, *own = ldl->x + front->first;
    for (int i = 0; i < front->below; i++) {
        local[p.width + i] = ldl->x[front->rows[i]];
    }
    for (int k = p.width - 1; k >= 0; k--) {
        const double *l = column(&p, k);
        double even = own[k], odd = 0; /* two sums halve the chain of additions */
        int i = p.height - 1;
        for (; i > k + 1; i -= 2) {
            even -= l[i] * local[i];
            odd -= l[i - 1] * local[i - 1];
        }
        local[k] = even + odd - (i > k ? l[i] * local[i] : 0);
    }
    for (int k = 0; k < p.width; k++) {
        own[p.pivot[k]] = local[k];
    }
}

HOT void tl_ldl_solve(tl_ldl *ldl, double *x) {
    int size = ldl->matrix->size;
    for (int at = 0; at < size; at++) {
        ldl->x[at] = x[ldl->order[at]];
    }
    for (int f = 0; f < ldl->front_count; f++) {
        forward(ldl, &ldl->fronts[f]);
    }
    for (int f = ldl->front_count - 1; f >= 0; f--) {
        backward(ldl, &ldl->fronts[f]);
    }
    for (int at = 0; at < size; at++) {
        x[ldl->order[at]] = ldl->x[at];
    }
}

HOT void tl_ldl_half_solve(tl_ldl *ldl, tl_ldl_path path, const int *unknowns, const double *values,
                           int count, double *half, double *scaled_half) {
    for (int f = path.front; f < ldl->front_count; f = ldl->fronts[f].parent) {
        TL_ZERO(ldl->x + ldl->fronts[f].first, ldl->fronts[f].width);
    }
    for (int i = 0; i < count; i++) {
        ldl->x[ldl->place[unknowns[i]]] += values[i];
    }
    for (int f = path.front; f < ldl->front_count; f = ldl->fronts[f].parent) {
        const tl_front *front = &ldl->fronts[f];
        forward(ldl, front);
        TL_COPY(half, ldl->local, front->width);
        TL_COPY(scaled_half, ldl->x + front->first, front->width);
        half += front->width;
        scaled_half += front->width;
    }
}
