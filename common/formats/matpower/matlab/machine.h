/* What the parts of the evaluator share. It evaluates as it parses, with no syntax tree.
 *
 * The first failure sticks: from then on every token is the end of the file and any function may
 * return an empty value, so the parser unwinds with no check at each step. Values are borrowed
 * from a variable or from a pool that is emptied after each statement, so nothing here frees. */
#ifndef TL_FORMATS_MATPOWER_MATLAB_MACHINE_H
#define TL_FORMATS_MATPOWER_MATLAB_MACHINE_H

#include "formats/matpower/matlab/script.h"

/* These bound the memory, stack and time that any file can take. */
enum {
    TL_NESTING_LIMIT = 64,
    TL_VARIABLE_LIMIT = 1000,
    TL_POOL_LIMIT = 1000000, /* of the values in one expression, or in one row of a table */
#ifdef FUZZING_BUILD_MODE_UNSAFE_FOR_PRODUCTION
    /* Low, so that a fuzzer gets to the refusals, and spends no time in long loops. */
    TL_ENTRY_LIMIT = 20000,
    TL_WORK_LIMIT = 200000,
#else
    TL_ENTRY_LIMIT = 10000000, /* of one matrix */
    TL_WORK_LIMIT = 60000000,  /* in entries made */
#endif
    /* The work of other operations, where making one entry is 1. Tokens count only within loops,
     * since the file's size bounds the rest. */
    TL_TOKEN_WORK = 10,
    TL_STORE_WORK = 30, /* of a variable or a text */
    TL_CALL_WORK = 20,
    TL_LIBM_WORK = 8,    /* of a function such as sin or pow, per entry */
    TL_PRINT_WORK = 100, /* of a number that is put in a cell */
};

/* The work, per item, of operations that are cheaper than making an entry. */
#define TL_LOOKUP_WORK 0.125 /* of a variable that a search by name passes */
#define TL_COMPARE_WORK 0.2  /* of a pair of entries that ismember compares */
#define TL_TEST_WORK 0.25    /* of an entry of a condition */
#define TL_COPY_WORK 0.5     /* of an entry that is copied, or a character that is read */

enum {
    TL_POOLED_SCALARS = 256 /* so many values of a statement need no malloc if they are scalars */
};

/* A token of one character, the line end among them, is that character. */
enum {
    TL_TOKEN_END = 0,
    TL_TOKEN_NUMBER = 256,
    TL_TOKEN_NAME, /* with its fields, as in "mpc.bus" */
    TL_TOKEN_TEXT,
    TL_TOKEN_TIMES, /* these three entry by entry */
    TL_TOKEN_DIVIDE,
    TL_TOKEN_POWER,
    TL_TOKEN_EQUAL,
    TL_TOKEN_UNEQUAL,
    TL_TOKEN_AT_MOST,
    TL_TOKEN_AT_LEAST,
    TL_TOKEN_AND,
    TL_TOKEN_OR,
};

/* A token is all of the lexer's state: assigning an earlier one goes back to it. */
typedef struct {
    int kind, line;
    const char *start, *end;
    bool after_space;
    double number;
} tl_token;

typedef struct {
    const char *file, *text;
    tl_scope *scope;
    tl_error *error;
    bool failed;
    tl_token token;
    int depth, loop_depth;
    bool in_brackets; /* where a space can separate two entries */
    int last_index;   /* what `end` stands for, or -1 outside a subscript */
    double work;
    int pool_count, pool_capacity;
    void **pool;
    double scalars[TL_POOLED_SCALARS]; /* storage for the pool's first places */
} tl_machine;

typedef struct {
    int count;
    tl_value values[TL_SCRIPT_LIST_LIMIT];
} tl_arguments;

/* machine.c. A failure is placed at the current token's line and gives an empty value. */
tl_value tl_machine_fail(tl_machine *m, const char *format, ...) TL_PRINTF(2);
tl_value tl_machine_unexpected(tl_machine *m, const char *wanted);
bool tl_machine_spend(tl_machine *m, double work);
bool tl_machine_fits(tl_machine *m, double rows, double columns);
int tl_machine_nest(tl_machine *m, int depth); /* checks and returns the depth of skipped code */
void tl_machine_enter(tl_machine *m);          /* the caller lowers `depth` again */
void *tl_machine_keep(tl_machine *m, void *memory);
void tl_machine_release(tl_machine *m, int pool_count);
tl_value tl_machine_matrix(tl_machine *m, tl_value_kind kind, double rows, double columns);
tl_value tl_machine_scalar(tl_machine *m, tl_value_kind kind, double entry);
tl_variable *tl_machine_find(tl_machine *m, const char *name); /* NULL if there is none */
void tl_machine_set(tl_machine *m, const char *name, tl_value value, int line);

/* lexer.c */
void tl_token_next(tl_machine *m);
bool tl_token_accept(tl_machine *m, int kind);
void tl_token_expect(tl_machine *m, char kind);
bool tl_token_is(const tl_machine *m, const char *word);
int tl_token_nesting(const tl_machine *m); /* 1 at an opening bracket, -1 at a closing one */
void tl_token_take_name(tl_machine *m, char name[TL_SCRIPT_NAME_SIZE]);

/* expression.c. The arguments start at their opening bracket; with `indexed` they are subscripts
 * of it, in which ":" and `end` have a meaning. */
tl_value tl_evaluate(tl_machine *m);
void tl_evaluate_arguments(tl_machine *m, const tl_value *indexed, tl_arguments *arguments);
bool tl_is_true(tl_machine *m, tl_value value);

/* brackets.c: the matrix or cell array that starts at the current token; a value in one cell. */
tl_value tl_evaluate_brackets(tl_machine *m);
tl_value tl_wrap_in_cell(tl_machine *m, tl_value value);

/* operators.c */
bool tl_need_numbers(tl_machine *m, tl_value value);
double tl_need_scalar(tl_machine *m, tl_value value);
tl_value tl_combine(tl_machine *m, double (*each)(double, double), tl_value a, tl_value b);
tl_value tl_operate(tl_machine *m, int operation, tl_value a, tl_value b);
tl_value tl_transpose(tl_machine *m, tl_value value);
tl_value tl_range(tl_machine *m, double first, double step, double last);

/* subscripts.c. The last two change a variable's own value. */
tl_value tl_select(tl_machine *m, tl_value from, const tl_arguments *subscripts);
void tl_assign(tl_machine *m, tl_value *to, const tl_arguments *subscripts, tl_value value);
void tl_delete(tl_machine *m, tl_value *from, const tl_arguments *subscripts);

/* functions.c */
typedef struct tl_function tl_function;
const tl_function *tl_function_find(const char *name); /* NULL if there is none */
tl_value tl_call(tl_machine *m, const tl_function *f, const tl_arguments *arguments);

/* constants.c: MATPOWER's names for columns. The first is false if `function` is not an idx_. */
bool tl_assign_constants(tl_machine *m, const char *function, const tl_script_outputs *outputs);
void tl_define_constants(tl_machine *m);

#endif
