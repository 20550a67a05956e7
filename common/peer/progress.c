#include "peer/progress.h"

#include <stdio.h>

#include "base/memory.h"

/* On the wire, a tl_round is its members in order. */
enum {
    ROUND_NUMBERS = 4
};

void tl_progress_clear(tl_progress_log *log) {
    TL_FREE(log->changes, log->rounds);
}

void tl_progress_start_over(tl_progress_log *log) {
    free(log->changes);
    *log = (tl_progress_log){.round_count = log->round_count, .rounds = log->rounds};
}

void tl_progress_count_iteration(tl_progress_log *log, bool passes_test) {
    log->iterations++;
    /* The changes alternate, so an odd count means that the test was last passed. */
    if (passes_test != log->change_count % 2) {
        *TL_APPEND(log->changes, log->change_count) = log->iterations;
    }
}

void tl_progress_add_round(tl_progress_log *log, tl_round round) {
    *TL_APPEND(log->rounds, log->round_count) = round;
}

Tieline__Progress *tl_progress_to_wire(const tl_progress_log *log,
                                       const tl_paper_metric_kind *kinds) {
    Tieline__Progress *wire = TL_NEW(Tieline__Progress, 1);
    tieline__progress__init(wire);
    wire->figures = TL_NEW(Tieline__Figure *, TL_PAPER_METRICS);
    for (int i = 0; kinds && i < TL_PAPER_METRICS && kinds[i].name; i++) {
        Tieline__Figure *metric = wire->figures[wire->n_figures++] = TL_NEW(Tieline__Figure, 1);
        tieline__figure__init(metric);
        metric->name = tl_strdup(kinds[i].name);
        metric->gather = (Tieline__Figure__Gather)kinds[i].gather;
        metric->value = log->metrics[i];
    }
    wire->iterations = log->iterations;
    wire->n_changes = (size_t)log->change_count;
    wire->changes = log->changes ? TL_CLONE(uint32_t, log->changes, log->change_count) : NULL;
    wire->rounds = TL_NEW(double, ROUND_NUMBERS * log->round_count);
    for (int i = 0; i < log->round_count; i++, wire->n_rounds += ROUND_NUMBERS) {
        tl_round r = log->rounds[i];
        const double numbers[] = {r.mismatch, r.price_mismatch, r.objective, r.test};
        TL_COPY(wire->rounds + wire->n_rounds, numbers, ROUND_NUMBERS);
    }
    return wire;
}

static double gathered(const Tieline__Figure *kind, double so_far, double value) {
    return kind->gather == TIELINE__FIGURE__GATHER__NORM ? hypot(so_far, sqrt(value))
                                                         : fmax(so_far, value);
}

static void add_metrics(const Tieline__Progress *agent, tl_outcome *outcome) {
    for (int i = 0; i < TL_PAPER_METRICS && (size_t)i < agent->n_figures; i++) {
        tl_paper_metric *metric = &outcome->metrics[i];
        snprintf(metric->name, sizeof metric->name, "%s", agent->figures[i]->name);
        metric->value = gathered(agent->figures[i], metric->value, agent->figures[i]->value);
    }
    if (agent->iterations > outcome->paper_iterations) {
        outcome->paper_iterations = agent->iterations;
    }
}

static void keep_own_rounds(const Tieline__Progress *agent, tl_agent_summary *summary) {
    for (size_t i = 0; i < agent->n_rounds / ROUND_NUMBERS; i++) {
        const double *numbers = agent->rounds + ROUND_NUMBERS * i;
        *TL_APPEND(summary->trace, summary->trace_count) =
            (tl_round){numbers[0], numbers[1], numbers[2], numbers[3]};
    }
}

/* An agent that has made fewer rounds than others stays as it was at its last. */
static void add_rounds(const Tieline__Progress *agent, tl_outcome *outcome) {
    size_t count = agent->n_rounds / ROUND_NUMBERS;
    for (size_t i = 0; count > 0 && i < (size_t)outcome->trace_count; i++) {
        const double *numbers = agent->rounds + ROUND_NUMBERS * (i < count ? i : count - 1);
        tl_round *round = &outcome->trace[i];
        round->mismatch = fmax(round->mismatch, numbers[0]);
        round->price_mismatch = fmax(round->price_mismatch, numbers[1]);
        round->objective += numbers[2];
        round->test = agent->n_figures ? gathered(agent->figures[0], round->test, numbers[3]) : NAN;
    }
}

/* The first iteration from `from` on at which the agent passed, or 0. */
static uint32_t next_pass(const Tieline__Progress *agent, uint32_t from) {
    for (size_t i = 0; i < agent->n_changes; i += 2) {
        if (i + 1 == agent->n_changes || agent->changes[i + 1] > from) {
            return agent->changes[i] > from ? agent->changes[i] : from;
        }
    }
    return 0;
}

/* The first iteration at which every agent passed, or 0. */
static uint32_t first_common_pass(const Tieline__Progress **agents, int count) {
    uint32_t iteration = count > 0;
    for (int k = 0, agreeing = 0; iteration && agreeing < count; k = (k + 1) % count) {
        uint32_t next = next_pass(agents[k], iteration);
        agreeing = next == iteration ? agreeing + 1 : 1;
        iteration = next;
    }
    return iteration;
}

void tl_progress_merge(Tieline__AreaResult *const *results, int count, tl_outcome *outcome) {
    const Tieline__Progress **agents = TL_NEW(const Tieline__Progress *, count);
    int agent_count = 0;
    for (int k = 0; k < count; k++) {
        if (results[k] && results[k]->progress) {
            agents[agent_count++] = results[k]->progress;
            keep_own_rounds(results[k]->progress, &outcome->agents[k]);
            int rounds = (int)(results[k]->progress->n_rounds / ROUND_NUMBERS);
            outcome->trace_count = rounds > outcome->trace_count ? rounds : outcome->trace_count;
        }
    }
    outcome->trace = outcome->trace_count ? TL_NEW(tl_round, outcome->trace_count) : NULL;
    for (int k = 0; k < agent_count; k++) {
        add_metrics(agents[k], outcome);
        add_rounds(agents[k], outcome);
    }
    outcome->iterations_to_test = first_common_pass(agents, agent_count);
    free((void *)agents);
}
