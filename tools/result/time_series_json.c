/* A time series' keys. docs/scenarios.md lists them, and they are a contract. */
#include "result/live_json.h"

#include <math.h>
#include <string.h>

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
    const json_t *batteries = json_object_get(step, "storage");
    for (size_t i = 0; i < json_array_size(batteries); i++) {
        charge_mw += fmax(0, -tl_json_number(json_array_get(batteries, i), "p_mw"));
    }
    add_energy(energy, "load", step, tl_json_number(step, "load_mw"));
    add_energy(energy, "shed", step, tl_json_number(step, "shed_mw"));
    if (json_object_get(step, "unserved_mw")) {
        add_energy(energy, "unserved", step, tl_json_number(step, "unserved_mw"));
    }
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

static json_t *steps_json(const tl_time_series *series) {
    json_t *steps = json_array();
    for (int i = 0; i < series->step_count; i++) {
        json_t *object = tl_json_add_object(steps);
        tl_merged_step step = tl_time_series_step(series, i);
        tl_merged_step_put_json(object, &step, i);
        tl_live_step_put_json(object, &step);
        tl_merged_step_clear(&step);
        if (i < series->plant.state_count) {
            const tl_grid *grid = &series->result.source->grid;
            tl_json_put_number(object, "hours", grid->horizon.period_h);
            tl_plant_state_put_json(tl_json_put_object(object, "plant"), grid,
                                    &series->plant.states[i]);
        }
        if (series->verification) {
            tl_json_put_number(object, "central_horizon_objective",
                               series->verification->central_objectives[i]);
        }
    }
    return steps;
}

static void put_verification(json_t *object, const tl_time_series_verification *verification) {
    tl_json_put_text(object, "verdict", tl_verdict_name(verification->verdict));
    tl_json_put_text(object, "reason", verification->reason);
    tl_json_put_number(object, "gap", verification->gap);
}

json_t *tl_time_series_json(const tl_time_series *series) {
    const tl_result *result = &series->result;
    json_t *document = tl_result_json(result), *steps = steps_json(series);
    static const char *const of_one_solve[] = {"buses", "generators", "branches", "loss_mw",
                                               "iterations"};
    for (size_t i = 0; i < sizeof of_one_solve / sizeof *of_one_solve; i++) {
        json_object_del(document, of_one_solve[i]);
    }
    if (!tl_result_has_agents(result)) {
        tl_json_put_array(document, "agents");
    }
    if (!result->source) {
        tl_json_put_array(document, "warnings");
    }
    tl_json_put_integer(document, "horizon", result->options.receding.horizon);
    tl_json_put_flag(document, "cold_start", result->options.receding.starts_cold);
    json_t *energy = tl_json_put_object(document, "energy_mwh");
    for (size_t i = 0; i < json_array_size(steps); i++) {
        put_energy(energy, json_array_get(steps, i));
    }
    if (series->plant.name) {
        tl_plant_totals_put_json(tl_json_put_object(document, "plant"), series);
    }
    json_object_set_new(document, "steps", steps);
    tl_json_put_number(
        document, "objective",
        json_array_size(steps) ? tl_time_series_sum(document, "steps", "objective", NULL) : NAN);
    for (int i = 0; i < series->warnings.count; i++) {
        json_array_append_new(json_object_get(document, "warnings"),
                              json_string(series->warnings.texts[i]));
    }
    if (series->verification) {
        put_verification(tl_json_put_object(document, "verify"), series->verification);
    }
    return document;
}
