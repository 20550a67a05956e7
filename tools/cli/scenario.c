#include "cli/scenario.h"

#include "model/model.h"
#include "options/groups.h"
#include "output/out.h"
#include "peer/peer.h"

/* The time limit of a step, for a command without --timeout. It equals the default of `run`. */
static const double STEP_TIMEOUT_S = 300;

static bool prepare_out(const tl_arguments *arguments, const tl_scenario *scenario,
                        tl_error *error) {
    const char **inputs = TL_NEW(const char *, scenario->input_count + 4);
    for (int i = 0; i < scenario->input_count; i++) {
        inputs[i] = scenario->inputs[i];
    }
    inputs[scenario->input_count] = arguments->operand;
    int count = scenario->input_count + 1;
    if (arguments->plant) {
        inputs[count++] = arguments->plant;
    }
    inputs[count] = arguments->areas;
    bool is_ready = tl_out_prepare(arguments->out, inputs, error);
    free(inputs);
    return is_ready;
}

tl_exit tl_with_scenario(const tl_arguments *arguments,
                         tl_exit (*use)(const tl_arguments *, const tl_scenario *, tl_error *),
                         tl_error *error) {
    tl_scenario scenario;
    if (!tl_scenario_read(arguments->operand, tl_choices_of(arguments), &scenario, error)) {
        return TL_EXIT_BAD_INPUT;
    }
    tl_print_warnings(&scenario.source.warnings);
    tl_arguments merged = *arguments;
    merged.model =
        scenario.model && !tl_was_given(arguments, "--model") ? scenario.model : arguments->model;
    merged.areas = arguments->areas ? arguments->areas : scenario.areas;
    bool is_ready = !arguments->out || prepare_out(arguments, &scenario, error);
    tl_exit code = is_ready ? use(&merged, &scenario, error) : TL_EXIT_BAD_INPUT;
    tl_scenario_clear(&scenario);
    return code;
}

bool tl_scenario_options(const tl_arguments *arguments, const tl_scenario *scenario,
                         tl_options *options, tl_error *error) {
    if (arguments->steps > scenario->steps && !scenario->repeats) {
        return tl_fail_at(
            error, arguments->operand, 0,
            "it has %d steps, too few for --steps; raise `steps`, or add `repeat: true`",
            scenario->steps);
    }
    *options = tl_options_of(arguments);
    options->receding = (tl_receding_options){
        .steps = arguments->steps ? (int)arguments->steps : scenario->steps,
        .horizon = scenario->horizon,
        .repeats = scenario->repeats,
        .starts_cold = arguments->cold_start,
        .step_timeout_ms =
            1000 * (arguments->timeout_s > 0 ? arguments->timeout_s : STEP_TIMEOUT_S)};
    return tl_peer_check(options, &scenario->source.grid, error);
}

const char *tl_model_for_plant(const tl_arguments *arguments) {
    const tl_model *model = tl_model_named(arguments->model);
    if (!model || tl_model_has_voltages(model)) {
        return arguments->model;
    }
    bool stays = tl_was_given(arguments, "--model");
    char text[TL_TEXT_SIZE] = "";
    if (stays) {
        tl_text_append(text,
                       "the %s model has no voltages or reactive power, so the agents cannot keep "
                       "the plant's voltages in their band",
                       model->name);
    } else {
        tl_text_append(
            text, "the scenario's model, %s, has no voltages, so the plant's agents use --model ac",
            model->name);
    }
    tl_print_warning(text);
    return stays ? model->name : tl_model_ac.name;
}
