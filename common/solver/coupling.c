/* The consensus penalties. A block's values are linear in the variables, s = S x, so its term
 * s'Ws/2 - z's adds
 *
 *     S'(W s - z) to the gradient,    S'WS to the Hessian
 *
 * A change in z moves only the right side of the KKT system K, so ds/dz = S inv(K) S'. */
#include <assert.h>

#include "base/memory.h"
#include "solver/state.h"

void tl_coupling_init(tl_coupling *c, const tl_block *block, tl_matrix *kkt) {
    *c = (tl_coupling){.w = TL_NEW(double, block->size * block->size),
                       .z = TL_NEW(double, block->size),
                       .s = TL_NEW(double, block->size),
                       .place = TL_NEW(int, TL_LINEAR_TERMS * block->size)};
    for (int i = 0; i < block->size; i++) {
        for (int t = 0; t < block->entries[i].count; t++) {
            int at = 0;
            while (at < c->column_count && c->columns[at] != block->entries[i].variables[t]) {
                at++;
            }
            if (at == c->column_count) {
                *TL_APPEND(c->columns, c->column_count) = block->entries[i].variables[t];
            }
            c->place[i * TL_LINEAR_TERMS + t] = at;
        }
    }
    c->hessian = TL_NEW(double, c->column_count * c->column_count);
    c->slots = TL_NEW(int, (c->column_count + 1) * c->column_count / 2);
    for (int i = 0, at = 0; i < c->column_count; i++) {
        for (int j = 0; j <= i; j++) {
            c->slots[at++] = tl_matrix_slot(kkt, c->columns[i], c->columns[j]);
        }
    }
}

void tl_coupling_find_path(tl_coupling *c, const tl_block *block, const tl_ldl *ldl) {
    c->path = tl_ldl_path_of(ldl, c->columns, c->column_count);
    c->halves = TL_NEW(double, (block->size + 1) * c->path.length);
}

void tl_coupling_clear(tl_coupling *c) {
    TL_FREE(c->w, c->z, c->s, c->columns, c->place, c->slots, c->hessian, c->halves);
}

void tl_solver_set_penalty(tl_solver *solver, int block, const double *w, const double *z) {
    assert(block >= 0 && block < solver->program->block_count);
    tl_coupling *c = &solver->couplings[block];
    const tl_linear *entries = solver->program->blocks[block].entries;
    int size = solver->program->blocks[block].size;
    TL_COPY(c->w, w, size * size);
    TL_COPY(c->z, z, size);
    TL_ZERO(c->hessian, c->column_count * c->column_count);
    for (int i = 0; i < size; i++) {
        for (int a = 0; a < entries[i].count; a++) {
            int row = c->place[i * TL_LINEAR_TERMS + a] * c->column_count;
            for (int j = 0; j < size; j++) {
                double factor = entries[i].coefficients[a] * w[i * size + j];
                for (int b = 0; b < entries[j].count; b++) {
                    c->hessian[row + c->place[j * TL_LINEAR_TERMS + b]] +=
                        factor * entries[j].coefficients[b];
                }
            }
        }
    }
}

void tl_solver_shared(const tl_solver *solver, int block, double *s) {
    const tl_block *shared = &solver->program->blocks[block];
    for (int i = 0; i < shared->size; i++) {
        s[i] = tl_linear_value(&shared->entries[i], solver->x);
    }
}

static void spread(const tl_linear *entry, double factor, double *x) {
    for (int t = 0; t < entry->count; t++) {
        x[entry->variables[t]] += factor * entry->coefficients[t];
    }
}

void tl_coupling_add_gradient(tl_solver *solver, int block) {
    tl_coupling *c = &solver->couplings[block];
    const tl_block *shared = &solver->program->blocks[block];
    tl_solver_shared(solver, block, c->s);
    for (int i = 0; i < shared->size; i++) {
        double slope = -c->z[i];
        for (int j = 0; j < shared->size; j++) {
            slope += c->w[i * shared->size + j] * c->s[j];
        }
        spread(&shared->entries[i], slope / solver->cost_scale, solver->gradient);
    }
}

void tl_coupling_add_hessian(tl_solver *solver, int block) {
    const tl_coupling *c = &solver->couplings[block];
    const int *slot = c->slots;
    double factor = 1 / solver->cost_scale;
    for (int i = 0; i < c->column_count; i++) {
        for (int j = 0; j <= i; j++) {
            solver->kkt.values[*slot++] += factor * c->hessian[i * c->column_count + j];
        }
    }
}

/* Four sums, so that each addition need not wait for the last. */
static double dot(const double *a, const double *b, int count) {
    double sums[4] = {0};
    int i = 0;
    for (; i + 4 <= count; i += 4) {
        for (int k = 0; k < 4; k++) {
            sums[k] += a[i + k] * b[i + k];
        }
    }
    for (; i < count; i++) {
        sums[0] += a[i] * b[i];
    }
    return sums[0] + sums[1] + sums[2] + sums[3];
}

/* With K = L D L', entry (i, j) is (inv(L) S_j)' inv(D) (inv(L) S_i), which needs no back-solve. */
void tl_solver_sensitivity(tl_solver *solver, int block, double *sensitivity) {
    assert(solver->is_warm); /* the factors are those of a solve that converged */
    const tl_block *shared = &solver->program->blocks[block];
    const tl_coupling *c = &solver->couplings[block];
    ptrdiff_t length = c->path.length;
    double *scaled = c->halves + shared->size * length;
    for (int i = 0; i < shared->size; i++) {
        const tl_linear *entry = &shared->entries[i];
        tl_ldl_half_solve(solver->ldl, c->path, entry->variables, entry->coefficients, entry->count,
                          c->halves + i * length, scaled);
        for (int j = 0; j <= i; j++) {
            sensitivity[i * shared->size + j] = sensitivity[j * shared->size + i] =
                dot(c->halves + j * length, scaled, c->path.length) / solver->cost_scale;
        }
    }
}
