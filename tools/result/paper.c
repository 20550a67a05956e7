#include "result/paper.h"

#include <math.h>
#include <string.h>

enum {
    MOST_FIGURES = TL_PAPER_METRICS + 2
};

/* Abboud et al. (2016), section VI: the squared distance of the outputs from the optimal ones over
 * the square of those, and what the outputs lack of the demand, per bus. */
static int add_sharing_figures(const tl_solution *found, const tl_solution *best,
                               tl_paper_metric *out) {
    if (best->generator_count == 0 || found->generator_count != best->generator_count) {
        return 0;
    }
    double deviation = 0, size = 0, lack_mw = 0;
    for (int g = 0; g < best->generator_count; g++) {
        double difference = best->generators[g].p_mw - found->generators[g].p_mw;
        deviation += difference * difference;
        size += best->generators[g].p_mw * best->generators[g].p_mw;
        lack_mw += difference;
    }
    out[0] = (tl_paper_metric){"nmsd", deviation / size};
    out[1] = (tl_paper_metric){"power_deficiency_mw", lack_mw / best->bus_count};
    return 2;
}

static int list_figures(const tl_result *result, tl_paper_metric *figures) {
    int count = 0;
    for (; count < TL_PAPER_METRICS && result->outcome.figures[count].name[0]; count++) {
        figures[count] = result->outcome.figures[count];
    }
    if (result->verification && strcmp(result->options.method, "sharing") == 0) {
        count += add_sharing_figures(&result->outcome.solution,
                                     &result->verification->central.solution, figures + count);
    }
    return count;
}

void tl_paper_put_json(json_t *document, const tl_result *result) {
    const tl_outcome *outcome = &result->outcome;
    if (outcome->paper_iterations == 0) {
        return;
    }
    json_t *paper = tl_json_put_object(document, "paper");
    tl_json_put_text(paper, "parameters", result->options.parameters);
    tl_json_put_integer(paper, "iterations", outcome->paper_iterations);
    if (outcome->iterations_to_test) {
        tl_json_put_integer(paper, "iterations_to_test", outcome->iterations_to_test);
    } else {
        tl_json_put_number(paper, "iterations_to_test", NAN);
    }
    tl_paper_metric figures[MOST_FIGURES];
    for (int i = 0, count = list_figures(result, figures); i < count; i++) {
        tl_json_put_number(paper, figures[i].name, figures[i].value);
    }
}

void tl_paper_print(const tl_result *result) {
    const tl_outcome *outcome = &result->outcome;
    if (outcome->paper_iterations == 0) {
        return;
    }
    printf("Paper       %u iterations", outcome->paper_iterations);
    if (outcome->iterations_to_test) {
        printf(" (%u to its stopping test)", outcome->iterations_to_test);
    }
    tl_paper_metric figures[MOST_FIGURES];
    for (int i = 0, count = list_figures(result, figures); i < count; i++) {
        printf(", %s %.3g", figures[i].name, figures[i].value);
    }
    putchar('\n');
}
