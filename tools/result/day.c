/* A scenario's keys, from its steps. docs/scenarios.md lists them, and they are a contract. */
#include "result/day_step.h"
#include "terminal/colour.h"

#include <math.h>

/* Less than this share of a step's load is what an interior-point solve leaves of nothing. */
static const double NEGLIGIBLE = 1e-3;

void tl_time_series_clear(tl_time_series *day) {
    for (int k = 0; day->logs && k < day->result.outcome.areas; k++) {
        tl_step_log_clear(&day->logs[k]);
    }
    free(day->logs);
    tl_outcome_clear(&day->result.outcome);
}

double tl_time_series_sum(const json_t *step, const char *array, const char *key,
                          const char *kind) {
    const json_t *items = json_object_get(step, array);
    double sum = 0;
    for (size_t i = 0; i < json_array_size(items); i++) {
        const json_t *item = json_array_get(items, i);
        sum +=
            !kind || strcmp(tl_json_text(item, "kind"), kind) == 0 ? tl_json_number(item, key) : 0;
    }
    return sum;
}

static void add_energy(json_t *energy, const char *key, const json_t *step, double mw) {
    double before = json_number_value(json_object_get(energy, key));
    tl_json_put_number(energy, key, before + mw * tl_json_number(step, "hours"));
}

static void put_energy(json_t *energy, const json_t *step) {
    double solar_mw = tl_time_series_sum(step, "generators", "p_mw", "solar"), charge_mw = 0;
    const json_t *stores = json_object_get(step, "storage");
    for (size_t i = 0; i < json_array_size(stores); i++) {
        charge_mw += fmax(0, -tl_json_number(json_array_get(stores, i), "p_mw"));
    }
    add_energy(energy, "load", step, tl_json_number(step, "load_mw"));
    add_energy(energy, "shed", step, tl_json_number(step, "shed_mw"));
    add_energy(energy, "loss", step, tl_json_number(step, "loss_mw"));
    add_energy(energy, "generated", step,
               tl_time_series_sum(step, "generators", "p_mw", "generator"));
    add_energy(energy, "imported", step, tl_time_series_sum(step, "generators", "p_mw", "import"));
    add_energy(energy, "solar", step, solar_mw);
    add_energy(energy, "curtailed", step,
               tl_time_series_sum(step, "generators", "available_mw", "solar") - solar_mw);
    add_energy(energy, "charged", step, charge_mw);
    add_energy(energy, "discharged", step,
               tl_time_series_sum(step, "storage", "p_mw", NULL) + charge_mw);
}

/* Warns of the steps at which the elements of `array` have some of `key`. */
static void warn_of(json_t *document, const char *array, const char *key, const char *what) {
    const json_t *steps = json_object_get(document, "steps");
    int count = 0, worst = 0;
    double most_mw = 0;
    for (size_t i = 0; i < json_array_size(steps); i++) {
        const json_t *step = json_array_get(steps, i);
        double mw = tl_time_series_sum(step, array, key, NULL);
        if (mw > 1e-6 + NEGLIGIBLE * fabs(tl_json_number(step, "load_mw"))) {
            count++;
            worst = mw > most_mw ? (int)i : worst;
            most_mw = fmax(most_mw, mw);
        }
    }
    if (count > 0) {
        json_t *text = json_sprintf("at %d step%s, most of all %.4g MW at step %d, %s", count,
                                    count == 1 ? "" : "s", most_mw, worst, what);
        tl_print_warning(json_string_value(text));
        json_array_append_new(json_object_get(document, "warnings"), text);
    }
}

/* Returns how many of the steps are not optimal. */
static int put_steps(const tl_time_series *day, json_t *steps, tl_outcome *totals) {
    int count = 0, flawed = 0;
    for (int k = 0; k < totals->areas; k++) {
        count = day->logs[k].count > count ? day->logs[k].count : count;
        bool is_whole = day->logs[k].count >= day->result.options.receding.steps;
        totals->agents[k] = (tl_agent_summary){
            .area = k + 1, .status = is_whole ? TL_STATUS_OPTIMAL : TL_STATUS_FAILED};
    }
    for (int i = 0; i < count; i++) {
        json_t *step = tl_json_add_object(steps);
        tl_status status = tl_time_series_put_step(day, i, step, totals);
        totals->rounds += tl_json_number(step, "rounds") / count;
        flawed += status != TL_STATUS_OPTIMAL;
        if (tl_status_is_worse(status, totals->status)) {
            totals->status = status;
            totals->reason[0] = '\0';
            tl_text_append(totals->reason, "step %d: %s", i, tl_json_text(step, "reason"));
        }
    }
    for (int k = 0; k < totals->areas; k++) {
        totals->messages += totals->agents[k].messages;
        totals->bytes += totals->agents[k].bytes;
    }
    return flawed;
}

static void conclude(const tl_time_series *day, int count, int flawed, tl_outcome *totals) {
    const tl_outcome *given = &day->result.outcome;
    int wanted = day->result.options.receding.steps;
    if (count < wanted) {
        totals->status = given->status == TL_STATUS_FAILED ? TL_STATUS_FAILED : TL_STATUS_TIMEOUT;
        totals->reason[0] = '\0';
        tl_text_append(totals->reason, "%d of %d steps were applied", count, wanted);
    } else if (flawed > 0) {
        tl_text_append(totals->reason, " (%d of %d steps are not optimal)", flawed, count);
    } else {
        tl_text_append(totals->reason, "every step is optimal");
    }
    if (given->reason[0] && totals->status != TL_STATUS_OPTIMAL) {
        tl_text_append(totals->reason, "; %s", given->reason);
    }
}

json_t *tl_time_series_json(const tl_time_series *day) {
    tl_result whole = day->result;
    whole.outcome = (tl_outcome){.status = TL_STATUS_OPTIMAL,
                                 .areas = day->result.outcome.areas,
                                 .agents = TL_NEW(tl_agent_summary, day->result.outcome.areas),
                                 .simulated_seconds = day->result.outcome.simulated_seconds};
    json_t *steps = json_array();
    int flawed = put_steps(day, steps, &whole.outcome);
    conclude(day, (int)json_array_size(steps), flawed, &whole.outcome);
    json_t *document = tl_result_json(&whole);
    tl_outcome_clear(&whole.outcome);
    static const char *const of_one_solve[] = {"buses", "generators", "branches", "loss_mw",
                                               "iterations"};
    for (size_t i = 0; i < sizeof of_one_solve / sizeof *of_one_solve; i++) {
        json_object_del(document, of_one_solve[i]);
    }
    if (!tl_result_has_agents(&whole)) {
        tl_json_put_array(document, "agents");
    }
    if (!whole.source) {
        tl_json_put_array(document, "warnings");
    }
    tl_json_put_integer(document, "horizon", whole.options.receding.horizon);
    tl_json_put_flag(document, "cold_start", whole.options.receding.starts_cold);
    json_t *energy = tl_json_put_object(document, "energy_mwh");
    for (size_t i = 0; i < json_array_size(steps); i++) {
        put_energy(energy, json_array_get(steps, i));
    }
    json_object_set_new(document, "steps", steps);
    tl_json_put_number(
        document, "objective",
        json_array_size(steps) ? tl_time_series_sum(document, "steps", "objective", NULL) : NAN);
    warn_of(document, "buses", "shed_mw", "load was shed");
    warn_of(document, "storage", "overlap_mw",
            "the plan charged and discharged a store at once; only the net output was applied");
    return document;
}
