#include "formats/matpower/matlab/machine.h"

#include "base/memory.h"

#include <assert.h>
#include <stdarg.h>

tl_value tl_machine_fail(tl_machine *m, const char *format, ...) {
    if (!m->failed) {
        char cause[TL_TEXT_SIZE];
        va_list arguments;
        va_start(arguments, format);
        (void)vsnprintf(cause, sizeof cause, format, arguments);
        va_end(arguments);
        tl_fail_at(m->error, m->file, m->token.line, "%s", cause);
    }
    m->failed = true;
    m->token.kind = TL_TOKEN_END;
    return (tl_value){0};
}

tl_value tl_machine_unexpected(tl_machine *m, const char *wanted) {
    if (m->token.kind == TL_TOKEN_END) {
        return tl_machine_fail(m, "the file ends where %s should be; is it truncated?", wanted);
    }
    if (m->token.kind == '\n') {
        return tl_machine_fail(m, "the line ends where %s should be", wanted);
    }
    return tl_machine_fail(m, "'%.*s' is not understood here: expected %s",
                           (int)(m->token.end - m->token.start), m->token.start, wanted);
}

bool tl_machine_spend(tl_machine *m, double work) {
    m->work += work;
    if (m->work > TL_WORK_LIMIT) {
        tl_machine_fail(m, "the statements take more than the limit of %d steps", TL_WORK_LIMIT);
    }
    return !m->failed;
}

bool tl_machine_fits(tl_machine *m, double rows, double columns) {
    if (!(rows <= TL_ENTRY_LIMIT && columns <= TL_ENTRY_LIMIT &&
          rows * columns <= TL_ENTRY_LIMIT)) {
        tl_machine_fail(m, "a matrix of %g by %g is beyond the limit of %d entries", rows, columns,
                        TL_ENTRY_LIMIT);
    }
    return !m->failed;
}

int tl_machine_nest(tl_machine *m, int depth) {
    if (depth > TL_NESTING_LIMIT) {
        tl_machine_fail(m, "this is nested more than %d deep", TL_NESTING_LIMIT);
    }
    return depth;
}

void tl_machine_enter(tl_machine *m) {
    tl_machine_nest(m, ++m->depth);
}

void *tl_machine_keep(tl_machine *m, void *memory) {
    if (m->pool_count == TL_POOL_LIMIT) {
        tl_machine_fail(m, "this row or expression has more than the limit of %d values",
                        TL_POOL_LIMIT);
    }
    if (m->pool_count == m->pool_capacity) {
        m->pool_capacity = 2 * m->pool_capacity + TL_POOLED_SCALARS;
        m->pool = tl_resize(m->pool, (size_t)m->pool_capacity, sizeof *m->pool);
    }
    m->pool[m->pool_count++] = memory;
    return memory;
}

void tl_machine_release(tl_machine *m, int pool_count) {
    assert(pool_count >= 0);
    while (m->pool_count > pool_count) {
        free(m->pool[--m->pool_count]);
    }
}

tl_value tl_machine_matrix(tl_machine *m, tl_value_kind kind, double rows, double columns) {
    if (!tl_machine_fits(m, rows, columns) ||
        !tl_machine_spend(m, columns > 0 ? rows * columns : rows)) {
        return (tl_value){0};
    }
    tl_value value = {.kind = kind, .rows = (int)rows, .columns = (int)columns};
    value.entries = tl_machine_keep(m, TL_NEW(double, tl_value_size(value)));
    return value;
}

tl_value tl_machine_scalar(tl_machine *m, tl_value_kind kind, double entry) {
    bool pooled = m->pool_count < TL_POOLED_SCALARS;
    double *place = pooled ? &m->scalars[m->pool_count] : TL_NEW(double, 1);
    tl_machine_keep(m, pooled ? NULL : place);
    *place = entry;
    return (tl_value){kind, 1, 1, place, NULL};
}

tl_variable *tl_machine_find(tl_machine *m, const char *name) {
    tl_machine_spend(m, m->scope->variable_count * TL_LOOKUP_WORK);
    return tl_scope_find(m->scope, name);
}

void tl_machine_set(tl_machine *m, const char *name, tl_value value, int line) {
    int passed = tl_machine_find(m, name) ? 0 : m->scope->variable_count;
    if (passed >= TL_VARIABLE_LIMIT) {
        tl_machine_fail(m, "there are more than %d variables", TL_VARIABLE_LIMIT);
    }
    if (tl_machine_spend(m, TL_STORE_WORK + 2 * passed + tl_value_size(value) + value.rows)) {
        tl_scope_set(m->scope, name, value, line);
    }
}
