#include "result/paper.h"

#include "method/method.h"

#include <math.h>

static bool reports_dispatch_error(const tl_options *options) {
    tl_error unknown;
    const tl_method *method = tl_method_for(options, &unknown);
    return method && method->reports_dispatch_error;
}

/* The metrics of Abboud et al. (2016), section VI, for outputs p and optimal outputs p*:
 *     nmsd = |p* - p|^2 / |p*|^2        power deficiency = sum(p* - p) / buses */
static int add_deviation_metrics(const tl_solution *found, const tl_solution *best,
                                 tl_paper_metric *out) {
    if (best->generator_count == 0 || found->generator_count != best->generator_count) {
        return 0;
    }
    double deviation = 0, size = 0, deficiency_mw = 0;
    for (int g = 0; g < best->generator_count; g++) {
        double difference = best->generators[g].p_mw - found->generators[g].p_mw;
        deviation += difference * difference;
        size += best->generators[g].p_mw * best->generators[g].p_mw;
        deficiency_mw += difference;
    }
    out[0] = (tl_paper_metric){"nmsd", deviation / size};
    out[1] = (tl_paper_metric){"power_deficiency_mw", deficiency_mw / best->bus_count};
    return 2;
}

int tl_paper_metrics(const tl_result *result, tl_paper_metric *metrics) {
    int count = 0;
    for (; count < TL_PAPER_METRICS && result->outcome.metrics[count].name[0]; count++) {
        metrics[count] = result->outcome.metrics[count];
    }
    if (result->verification && reports_dispatch_error(&result->options)) {
        count += add_deviation_metrics(&result->outcome.solution,
                                       &result->verification->central.solution, metrics + count);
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
    tl_paper_metric metrics[TL_MOST_PAPER_METRICS];
    for (int i = 0, count = tl_paper_metrics(result, metrics); i < count; i++) {
        tl_json_put_number(paper, metrics[i].name, metrics[i].value);
    }
}
