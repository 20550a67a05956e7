/* The MATLAB subset. Each expected value follows from MATLAB's rules. */
#include "support.h"

#include "base/random.h"
#include "formats/matpower/matlab/script.h"
#include "text/text.h"

/* The variable x as "1 2;3 4", or the error. */
static tl_error run(const char *text) {
    tl_scope scope = {0};
    tl_script_outputs outputs;
    tl_error result = {""};
    if (tl_script_run("s.m", text, &scope, &outputs, &result)) {
        const tl_variable *x = tl_scope_find(&scope, "x");
        for (int k = 0; x && k < tl_value_size(x->value); k++) {
            const char *gap = k % x->value.columns ? " " : ";";
            tl_text_append(result.text, "%s", k ? gap : "");
            if (tl_value_is_numeric(x->value)) {
                tl_text_append(result.text, "%.12g", x->value.entries[k]);
            } else {
                tl_text_append(result.text, "%s", scope.literals[(int)x->value.entries[k]]);
            }
        }
    }
    tl_scope_clear(&scope);
    return result;
}

static const char *const evaluated[][2] = {
    {"x = [1 -2]", "1 -2"},
    {"x = [1 - 2, 1-2, 1- 2]", "-1 -1 -1"},
    {"x = [1 +2 -3*2 (4 -1)]", "1 2 -6 3"},
    {"a = 3; x = [a (2) a(1) a' -a]", "3 2 3 3 -3"},
    {"x = [1 / 4, 2 *3, 2 ^ 3]", "0.25 6 8"},
    {"x = [-2^2, 2^-1, 2^3^2, 1+2*3, 8/2/2, -(-1), ~0]", "-4 0.5 64 7 2 1 1"},
    {"x = [.5 5. 1e3 1.E-2 2d2 +1 -Inf]", "0.5 5 1000 0.01 200 1 -inf"},
    {"x = [0.1 123456.789 1e-30 0.000001 12345678901234567890]",
     "0.1 123456.789 1e-30 1e-06 1.23456789012e+19"},
    {"x = 1./[2 4].^2", "0.25 0.0625"},
    {"x = [1, 2, ... three\n 3 % four\n\n 5 6 7;;]", "1 2 3;5 6 7"},
    {"x = [1\n%{\n2\n %{\n3\n %}\n4\n%}\n5]", "1;5"},
    {"%{ not a block\nx = 1 # two", "1"},
    {"x = {'a%b', 'it''s'; \"q'\" 2*2}", "'a%b' 'it''s';'q''' 4"},
    {"x = {'a'}; x{3} = 'c'; x(1) = []", "[] 'c'"},
    {"x = [1 2; 3 4] * [1; 1]", "3;7"},
    {"x = [1 2; 3 4]' + [10 20]", "11 23;12 24"},
    {"x = [[1; 2], [3; 4]; 5 6; []]", "1 3;2 4;5 6"},
    {"x = [1:3, 9:-4:1, 3:2, 0:0.1:0.3]", "1 2 3 9 5 1 0 0.1 0.2 0.3"},
    {"a = [1 2 3; 4 5 6]; x = [a(end, 1), a(1, end), a(end), a(2), a(end - 1, 2:end)]",
     "4 3 6 4 2 3"},
    {"a = [1 2; 3 4]; x = a(:)'", "1 3 2 4"},
    {"a = [5 6 7]; b = [1 2]; x = a([b(end) min(end, 9)])", "6 7"},
    {"x = [1 2; 3 4]; x(:, [2 1]) = x", "2 1;4 3"},
    {"x = [1 2; 3 4]; x(x(:, 1) > 2, :) = 0", "1 2;0 0"},
    {"x = [1 2; 3 4]; x(:, 1) = [8 9]", "8 2;9 4"},
    {"x = [1 2]; x(end + 1, :) = [3 4]; x(1, 3) = 5", "1 2 5;3 4 0"},
    {"x = [1 2 3; 4 5 6]; x(1, :) = []; x(:, 2) = []", "4 6"},
    {"x = [1 2]; x(find([0 0]), 1) = 7", "1 2"},
    {"g = [Inf 1; 2 3; -Inf 4]; x = find(isinf(g(:, 1)) & ...\n g(:, 2) ~= 1)", "3"},
    {"x = [sin(acos(0.6)) sqrt(16) abs(-2) mod(-1, 3) round(2.5) cosd(60)]", "0.8 4 2 2 3 0.5"},
    {"x = [sum([1 2; 3 4]) max([1 5 2]) min([1 5], 3) any([0 1]) all([0 1])]", "4 6 5 1 3 1 0"},
    {"[r, c] = size(zeros(2, 3)); x = [r c size(ones(4, 1), 1) numel(1:5)]", "2 3 4 5"},
    {"x = repmat([1 2], 2, 1) .* ismember([3; 4], [4 9])", "0 0;1 2"},
    {"x = sparse([1; 2; 2], [2; 1; 1], [5; 3; 4], 2, 3)", "0 5 0;7 0 0"},
    {"x = [0 && nothing(1), 1 || nothing, 0 && 1 || 1]", "0 1 1"},
    {"x = 1; if 0\n y(end) = system('ls'); if 1, x = 2; end\nelseif x == 1\n x = 3;\nelse\n x = "
     "4;\nend",
     "3"},
    {"x = 0; for k = 1:4, if k ~= 2, x = x + k; end, end; for k = [], x = 0; end", "8"},
    {"[~, ~, REF, ~, I, T, PD] = idx_bus; x = [REF PD]", "3 3"},
    {"[a b c d e f g h i j k PF l m n o p ANGMIN] = idx_brch(); x = [PF ANGMIN]", "14 12"},
    {"define_constants; x = [MU_PMAX PC1 NCOST LAM_P QT]", "22 11 4 14 17"},
    {"function x = f()\nx = 1;\nreturn\nx = 2;", "1"},
    {"function x = f\nx = 1;\nend\nfunction y = g\nx = 2;\nend", "1"},
    {"clear all; close all, clc\nx = 1; fprintf('%d;\\n', x); x = x + 1; disp(x)", "2"},
    {"format = 3; x = 0; for (k = 1:2) x = x + format; end", "6"},
    {"x = [acosd(0.5) asind(0.5) atand(1) rem(-7, 3) rem(2, Inf)]", "60 30 45 -1 2"},
    {"s = struct(); s.if.map = 4; x = s.if.map", "4"},
};

static const char *const refused[][2] = {
    {"x = 1;\nsystem('ls');", "s.m:2: this statement is not understood: system('ls');"},
    {"\nwhile x == 1\nend", "s.m:2: this statement is not understood: while"},
    {"\n\nx = loadcase('a');", "s.m:3: 'loadcase' is not understood"},
    {"x = [1 2\n3 4 5]", "s.m:2: this row has 3 columns, but the row on line 1 has 2"},
    {"x = [1 2\n3 4\n", "s.m:2: the file ends inside the table that starts on line 1"},
    {"x = [1 2\ny = [3 4];", "s.m:2: the table that starts on line 1 has no closing ']'"},
    {"x = [1.2.3]", "'1.2.3' is not a number"},
    {"x = 1; clear x", "this statement is not understood: clear x"},
    {"x = 2i", "'2i' is not a number"},
    {"x = 1 2", "expected the end of the statement"},
    {"x = [\xe2\x88\x92"
     "1]",
     "'\xe2\x88\x92' is not understood"},
    {"x = [1 'a']", "text cannot be joined"},
    {"x = 'a' + 1", "numbers are needed"},
    {"x = [1 2]; x(2, 1) + 1", "not understood"},
    {"x = [1 2]; y = x(2, 1)", "there is no row 2"},
    {"x = [1 2]; x(0) = 1", "the subscript 0 is not"},
    {"x = [1 2]; x(1, :) = [1 2 3]", "1 by 3 values are assigned to 1 by 2"},
    {"x = [1 2; 3 4]; x(1, 1) = []", "only whole rows or columns"},
    {"x = [1 2] + [1 2 3]", "do not suit"},
    {"x = 1 / [1 2]", "'./' works entry by entry"},
    {"x = sum([1 2], 2)", "sum with 2 arguments"},
    {"if 1\nx = 1;", "inside the block that starts on line 1"},
    {"else", "belongs to no 'if'"},
    {"end\nx = 1", "s.m:2: this statement comes after"},
    {"%{\nx = 1", "s.m:1: this block comment is never closed"},
    {"x = zeros(1e5, 1e5)", "beyond the limit"},
    {"x = sparse(3, 1, 1, 2, 2)", "outside the matrix"},
    {"x = 1:Inf", "beyond the limit"},
    {"x(2e9, 2e9) = 1", "beyond the limit"},
    {"x = ones(2000); x = x * x", "more than the limit"},
};

TEST(evaluates_as_matlab_does) {
    for (int k = 0; k < COUNT(evaluated); k++) {
        tl_error result = run(evaluated[k][0]);
        assert_string_equal(result.text, evaluated[k][1]);
    }
}

TEST(refuses_by_line_and_cause) {
    for (int k = 0; k < COUNT(refused); k++) {
        tl_error result = run(refused[k][0]);
        expect_text(result.text, refused[k][1]);
    }
}

TEST(limits_nesting) {
    static char text[100000] = "x=";
    for (const char *opener = "([{-"; *opener; opener++) {
        memset(text + 2, *opener, sizeof text - 3);
        tl_error result = run(text);
        expect_text(result.text, "nested more than 64 deep");
    }
}

/* Under the sanitizers this also shows that no path of failure leaks or strays. */
TEST(damaged_statements_run_or_name_a_line) {
    const char symbols[] = "()[]{}:;,'=+-*/^.\n 019xae~&|%";
    tl_random random = {1};
    for (int trial = 0; trial < 20000; trial++) {
        char *text = tl_strdup(evaluated[trial % COUNT(evaluated)][0]);
        int length = (int)strlen(text);
        for (int changes = 1 + trial % 2; changes > 0; changes--) {
            text[tl_random_below(&random, length)] =
                symbols[tl_random_below(&random, COUNT(symbols))];
        }
        tl_scope scope = {0};
        tl_script_outputs outputs;
        tl_error error;
        if (!tl_script_run("s.m", text, &scope, &outputs, &error)) {
            assert_memory_equal(error.text, "s.m:", 4);
            assert_in_range(error.text[4], '1', '9');
        }
        tl_scope_clear(&scope);
        free(text);
    }
}

TEST(numbers_survive_being_written) {
    tl_random random = {2};
    char text[TL_NUMBER_SIZE];
    assert_string_equal(tl_number_write(0.1, text), "0.1");
    for (int trial = 0; trial < 20000; trial++) {
        double number = (tl_random_unit(&random) - 0.5) * pow(10, trial % 41 - 20);
        assert_true(tl_number_read(tl_number_write(number, text), NULL) == number);
        snprintf(text, sizeof text, "%.*f", trial % 9, fmod(fabs(number), 1e9));
        assert_true(tl_number_read(text, NULL) == strtod(text, NULL));
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(evaluates_as_matlab_does),
        cmocka_unit_test(refuses_by_line_and_cause),
        cmocka_unit_test(limits_nesting),
        cmocka_unit_test(damaged_statements_run_or_name_a_line),
        cmocka_unit_test(numbers_survive_being_written),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
