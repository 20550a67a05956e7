#include "formats/matpower/matlab/machine.h"

#include "text/text.h"

static bool is_digit(char c) {
    return c >= '0' && c <= '9';
}

static const char *skip_digits(const char *at) {
    while (is_digit(*at)) {
        at++;
    }
    return at;
}

static bool is_letter(char c) {
    return (c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z') || c == '_';
}

static bool is_one_of(char c, const char *set) {
    while (*set && *set != c) {
        set++;
    }
    return *set;
}

/* Whether the line that starts at `at` holds only "%{" or "%}". */
static bool is_block_mark(const char *at, char brace) {
    at += strspn(at, " \t");
    if (!is_one_of(at[0], "%#") || at[1] != brace) {
        return false;
    }
    at += 2 + strspn(at + 2, " \t");
    return *at == '\n' || !*at;
}

/* Gives the end of the block's last line. Blocks nest. */
static const char *skip_block_comment(tl_machine *m, const char *at) {
    int open = 0;
    for (int line = m->token.line;; line++, at++) {
        open += (int)is_block_mark(at, '{') - (int)is_block_mark(at, '}');
        at = strchrnul(at, '\n');
        if (open == 0) {
            m->token.line = line;
            return at;
        }
        if (!*at) {
            tl_machine_fail(m, "this block comment is never closed; is the file truncated?");
            return at;
        }
    }
}

static const char *skip_space(tl_machine *m, const char *at) {
    for (;;) {
        if ((at == m->text || at[-1] == '\n') && is_block_mark(at, '{')) {
            at = skip_block_comment(m, at);
        } else if (*at == ' ' || *at == '\t' || *at == '\f') {
            at++;
        } else if (at[0] == '\xc2' && at[1] == '\xa0') { /* a no-break space, from a paste */
            at += 2;
        } else if (*at == '%' || *at == '#') {
            at = strchrnul(at, '\n');
        } else if (at[0] == '.' && at[1] == '.' && at[2] == '.') {
            at = strchrnul(at, '\n');
            if (*at) {
                at++;
                m->token.line++;
            }
        } else {
            return at;
        }
    }
}

static void read_number(tl_machine *m) {
    tl_token *token = &m->token;
    const char *at = skip_digits(token->start);
    if (*at == '.' && !is_one_of(at[1], "*/^'") && strncmp(at, "...", 3) != 0) {
        at = skip_digits(at + 1);
    }
    const char *exponent = NULL;
    if (is_one_of(*at, "eEdD") && is_digit(at[is_one_of(at[1], "+-") ? 2 : 1])) {
        exponent = at;
        at = skip_digits(at + 2);
    }
    char digits[TL_SCRIPT_NAME_SIZE];
    size_t length = (size_t)(at - token->start);
    if (is_letter(*at) || (*at == '.' && is_digit(at[1])) || length >= sizeof digits) {
        tl_machine_fail(m, "'%.*s' is not a number", (int)strcspn(token->start, " \t\n,;]"),
                        token->start);
        return;
    }
    memcpy(digits, token->start, length);
    digits[length] = '\0';
    if (exponent) {
        digits[exponent - token->start] = 'e';
    }
    token->kind = TL_TOKEN_NUMBER;
    token->number = tl_number_read(digits, NULL);
    token->end = at;
}

static void read_name(tl_token *token) {
    const char *at = token->start;
    while (is_letter(*at) || is_digit(*at) || (*at == '.' && is_letter(at[1]))) {
        at++;
    }
    token->kind = TL_TOKEN_NAME;
    token->end = at;
}

static void read_text(tl_machine *m) {
    char quote = *m->token.start;
    const char *at = m->token.start + 1;
    while (*at != quote || at[1] == quote) {
        if (!*at || *at == '\n') {
            tl_machine_fail(m, "this text has no closing quote%s",
                            *at ? "" : "; is the file truncated?");
            return;
        }
        at += *at == quote ? 2 : 1;
    }
    m->token.kind = TL_TOKEN_TEXT;
    m->token.end = at + 1;
}

static void read_symbol(tl_machine *m) {
    static const struct {
        char text[3];
        int kind;
    } pairs[] = {
        {".*", TL_TOKEN_TIMES},
        {"./", TL_TOKEN_DIVIDE},
        {".^", TL_TOKEN_POWER},
        {"==", TL_TOKEN_EQUAL},
        {"~=", TL_TOKEN_UNEQUAL},
        {"!=", TL_TOKEN_UNEQUAL},
        {"<=", TL_TOKEN_AT_MOST},
        {">=", TL_TOKEN_AT_LEAST},
        {"&&", TL_TOKEN_AND},
        {"||", TL_TOKEN_OR},
        {".'", '\''},
    };
    const char *at = m->token.start;
    for (size_t k = 0; k < sizeof pairs / sizeof *pairs; k++) {
        if (at[0] == pairs[k].text[0] && at[1] == pairs[k].text[1]) {
            m->token.kind = pairs[k].kind;
            m->token.end = at + 2;
            return;
        }
    }
    m->token.kind = *at == '!' ? '~' : (unsigned char)*at;
    m->token.end = at + 1;
    while (((unsigned char)*m->token.end & 0xc0U) == 0x80U) { /* the rest of a UTF-8 character */
        m->token.end++;
    }
}

void tl_token_next(tl_machine *m) {
    tl_token *token = &m->token;
    bool after_value = token->kind == TL_TOKEN_NUMBER || token->kind == TL_TOKEN_NAME ||
                       token->kind == '\'' || tl_token_nesting(m) < 0;
    const char *before = token->end;
    token->line += token->kind == '\n' && *token->end;
    const char *at = m->failed ? token->end : skip_space(m, token->end);
    token->after_space = at != token->end;
    token->start = token->end = at;
    if (m->failed || !*at) {
        token->kind = TL_TOKEN_END;
    } else if (is_digit(*at) || (*at == '.' && is_digit(at[1]))) {
        read_number(m);
    } else if (is_letter(*at)) {
        read_name(token);
    } else if (*at == '"' || (*at == '\'' && (token->after_space || !after_value))) {
        read_text(m);
    } else {
        read_symbol(m);
    }
    if (m->loop_depth > 0) {
        tl_machine_spend(m, TL_TOKEN_WORK + (double)(token->end - before) * TL_COPY_WORK);
    }
}

bool tl_token_accept(tl_machine *m, int kind) {
    if (m->token.kind != kind) {
        return false;
    }
    tl_token_next(m);
    return true;
}

void tl_token_expect(tl_machine *m, char kind) {
    if (!tl_token_accept(m, kind)) {
        const char wanted[] = {'\'', kind, '\'', '\0'};
        tl_machine_unexpected(m, wanted);
    }
}

bool tl_token_is(const tl_machine *m, const char *word) {
    size_t length = (size_t)(m->token.end - m->token.start);
    return m->token.kind == TL_TOKEN_NAME && strlen(word) == length &&
           memcmp(m->token.start, word, length) == 0;
}

int tl_token_nesting(const tl_machine *m) {
    int kind = m->token.kind;
    return (kind == '(' || kind == '[' || kind == '{') -
           (kind == ')' || kind == ']' || kind == '}');
}

void tl_token_take_name(tl_machine *m, char name[TL_SCRIPT_NAME_SIZE]) {
    int length = (int)(m->token.end - m->token.start);
    name[0] = '\0';
    if (m->token.kind != TL_TOKEN_NAME) {
        tl_machine_unexpected(m, "a name");
    } else if (length >= TL_SCRIPT_NAME_SIZE) {
        tl_machine_fail(m, "a name is longer than %d characters", TL_SCRIPT_NAME_SIZE - 1);
    } else {
        (void)snprintf(name, TL_SCRIPT_NAME_SIZE, "%.*s", length, m->token.start);
        tl_token_next(m);
    }
}
