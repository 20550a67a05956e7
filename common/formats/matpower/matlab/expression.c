#include "formats/matpower/matlab/machine.h"

#include "base/memory.h"

#include <math.h>

/* MATLAB's binary operators, loosest first. Signs and then powers bind tighter still. */
enum {
    NO_OPERATOR,
    SHORT_OR,
    SHORT_AND,
    OR,
    AND,
    COMPARISON,
    RANGE,
    SUM,
    PRODUCT
};

static int precedence(const tl_machine *m) {
    switch (m->token.kind) {
    case TL_TOKEN_OR:
        return SHORT_OR;
    case TL_TOKEN_AND:
        return SHORT_AND;
    case '|':
        return OR;
    case '&':
        return AND;
    case '<':
    case '>':
    case TL_TOKEN_EQUAL:
    case TL_TOKEN_UNEQUAL:
    case TL_TOKEN_AT_MOST:
    case TL_TOKEN_AT_LEAST:
        return COMPARISON;
    case ':':
        return RANGE;
    case '+':
    case '-': /* [1 -2] has two entries; [1 - 2] and [1-2] have one. */
        return m->in_brackets && m->token.after_space && !strchr(" \t", *m->token.end) ? NO_OPERATOR
                                                                                       : SUM;
    case '*':
    case '/':
    case TL_TOKEN_TIMES:
    case TL_TOKEN_DIVIDE:
        return PRODUCT;
    default:
        return NO_OPERATOR;
    }
}

/* Whether a comma follows in this list of subscripts, which decides what `end` is in the first. */
static bool has_second_subscript(tl_machine *m) {
    tl_token start = m->token;
    int open = 0;
    while (m->token.kind != TL_TOKEN_END && open >= 0 && (open > 0 || m->token.kind != ',')) {
        open = tl_machine_nest(m, open + tl_token_nesting(m));
        tl_token_next(m);
    }
    bool found = open == 0 && m->token.kind == ',';
    if (!m->failed) {
        m->token = start;
    }
    return found;
}

static tl_value argument(tl_machine *m, const tl_value *indexed, int position) {
    if (!indexed) {
        return tl_evaluate(m);
    }
    if (position > 0) {
        m->last_index = indexed->columns;
    } else {
        m->last_index = has_second_subscript(m) ? indexed->rows : tl_value_size(*indexed);
    }
    if (!tl_token_accept(m, ':')) {
        return tl_evaluate(m);
    }

    return (tl_value){.kind = TL_VALUE_COLON};
}

void tl_evaluate_arguments(tl_machine *m, const tl_value *indexed, tl_arguments *arguments) {
    char closing = m->token.kind == '{' ? '}' : ')';
    bool in_brackets = m->in_brackets;
    int last_index = m->last_index;
    m->in_brackets = false;
    arguments->count = 0;
    tl_token_next(m);
    if (m->token.kind != closing) {
        do {
            arguments->values[arguments->count] = argument(m, indexed, arguments->count);
        } while (++arguments->count < TL_SCRIPT_LIST_LIMIT && tl_token_accept(m, ','));
    }
    m->in_brackets = in_brackets;
    m->last_index = last_index;
    tl_token_expect(m, closing);
}

static tl_value named(tl_machine *m) {
    char name[TL_SCRIPT_NAME_SIZE];
    tl_token_take_name(m, name);
    const tl_variable *variable = tl_machine_find(m, name);
    const tl_function *function = variable ? NULL : tl_function_find(name);
    if (!variable && !function) {
        return tl_machine_fail(
            m, "'%s' is not understood: it is no matrix defined above, and no supported function",
            name);
    }
    tl_arguments arguments;
    arguments.count = 0;
    if (m->token.kind == '(' && !(m->in_brackets && m->token.after_space)) {
        tl_evaluate_arguments(m, variable ? &variable->value : NULL, &arguments);
    }
    if (!variable) {
        return tl_call(m, function, &arguments);
    }
    return arguments.count ? tl_select(m, variable->value, &arguments) : variable->value;
}

/* Kept in single quotes, whichever it came in. */
static tl_value text(tl_machine *m) {
    char quote = *m->token.start;
    char *source = TL_NEW(char, 2 * (m->token.end - m->token.start));
    char *to = source;
    *to++ = '\'';
    for (const char *at = m->token.start + 1; at < m->token.end - 1; at += *at == quote ? 2 : 1) {
        *to++ = *at;
        if (*at == '\'') {
            *to++ = '\'';
        }
    }
    *to = '\'';
    tl_machine_spend(m, TL_STORE_WORK);
    return tl_machine_scalar(m, TL_VALUE_TEXT, tl_scope_add_literal(m->scope, source));
}

static tl_value parenthesised(tl_machine *m) {
    bool in_brackets = m->in_brackets;
    m->in_brackets = false;
    tl_value value = tl_evaluate(m);
    m->in_brackets = in_brackets;
    tl_token_expect(m, ')');
    return value;
}

static tl_value operand(tl_machine *m) {
    tl_value value;
    if (m->token.kind == TL_TOKEN_NUMBER) {
        value = tl_machine_scalar(m, TL_VALUE_NUMBERS, m->token.number);
    } else if (m->token.kind == TL_TOKEN_TEXT) {
        value = text(m);
    } else if (m->last_index >= 0 && tl_token_is(m, "end")) {
        value = tl_machine_scalar(m, TL_VALUE_NUMBERS, m->last_index);
    } else if (m->token.kind == TL_TOKEN_NAME) {
        return named(m);
    } else if (m->token.kind == '[' || m->token.kind == '{') {
        return tl_evaluate_brackets(m);
    } else if (tl_token_accept(m, '(')) {
        return parenthesised(m);
    } else {
        return tl_machine_unexpected(m, "a value");
    }
    tl_token_next(m);
    return value;
}

/* Any signs, then what `rest` reads. */
static tl_value with_signs(tl_machine *m, tl_value (*rest)(tl_machine *)) {
    int sign = m->token.kind;
    if (sign != '-' && sign != '+' && sign != '~') {
        return rest(m);
    }
    tl_machine_enter(m);
    tl_token_next(m);
    tl_value value = with_signs(m, rest);
    m->depth--;
    tl_value zero = tl_machine_scalar(m, TL_VALUE_NUMBERS, 0);
    return tl_operate(m, sign == '~' ? TL_TOKEN_EQUAL : sign, zero, value);
}

static tl_value power(tl_machine *m) {
    tl_value value = operand(m);
    for (;;) {
        int operation = m->token.kind;
        if (tl_token_accept(m, '\'')) {
            value = tl_transpose(m, value);
        } else if (tl_token_accept(m, '^') || tl_token_accept(m, TL_TOKEN_POWER)) {
            value = tl_operate(m, operation, value, with_signs(m, operand));
        } else {
            return value;
        }
    }
}

bool tl_is_true(tl_machine *m, tl_value value) {
    bool all = tl_machine_spend(m, tl_value_size(value) * TL_TEST_WORK) &&
               tl_need_numbers(m, value) && tl_value_size(value) > 0;
    for (int k = 0; all && k < tl_value_size(value); k++) {
        if (isnan(value.entries[k])) {
            tl_machine_fail(m, "NaN is neither true nor false");
        }
        all = value.entries[k] != 0;
    }
    return all;
}

/* Skips the right side of a && or || whose left side has decided it. */
static void skip_operand(tl_machine *m, int level) {
    for (int open = 0; m->token.kind != TL_TOKEN_END; tl_token_next(m)) {
        int kind = m->token.kind;
        bool looser = precedence(m) != NO_OPERATOR && precedence(m) <= level;
        if (open == 0 &&
            (looser || tl_token_nesting(m) < 0 || kind == ',' || kind == ';' || kind == '\n')) {
            return;
        }
        open = tl_machine_nest(m, open + tl_token_nesting(m));
    }
}

static tl_value binary(tl_machine *m, int loosest) {
    tl_value value = with_signs(m, power);
    for (int level = precedence(m); level >= loosest; level = precedence(m)) {
        int operation = m->token.kind;
        tl_token_next(m);
        if (level == RANGE) {
            double first = tl_need_scalar(m, value);
            double second = tl_need_scalar(m, binary(m, SUM));
            value = tl_token_accept(m, ':')
                        ? tl_range(m, first, second, tl_need_scalar(m, binary(m, SUM)))
                        : tl_range(m, first, 1, second);
        } else if (level > SHORT_AND) {
            value = tl_operate(m, operation, value, binary(m, level + 1));
        } else if (tl_is_true(m, value) == (level == SHORT_OR)) {
            skip_operand(m, level);
            value = tl_machine_scalar(m, TL_VALUE_MASK, level == SHORT_OR);
        } else {
            value = tl_machine_scalar(m, TL_VALUE_MASK, tl_is_true(m, binary(m, level + 1)));
        }
    }
    return value;
}

tl_value tl_evaluate(tl_machine *m) {
    tl_machine_enter(m);
    tl_value value = binary(m, SHORT_OR);
    m->depth--;
    return value;
}
