/* The opening of a scenario, for the subcommands that take one. */
#ifndef TL_CLI_SCENARIO_H
#define TL_CLI_SCENARIO_H

#include "cli/command.h"
#include "formats/scenario/scenario.h"
#include "model/options.h"

/* Reads the operand as a scenario, prints its warnings, sees that --out can be written,
 * and calls `use` with the scenario's model and areas where the arguments give none. */
tl_exit tl_with_scenario(const tl_arguments *arguments,
                         tl_exit (*use)(const tl_arguments *, const tl_scenario *, tl_error *),
                         tl_error *error);

/* The options that the arguments and the scenario give together, checked against its grid. */
bool tl_scenario_options(const tl_arguments *arguments, const tl_scenario *scenario,
                         tl_options *options, tl_error *error);

/* Agents can hold a plant's voltages only with a model that has them. The scenario's own gives way
 * to `ac`, but one that the user asks for stays. Either case gets a warning. */
const char *tl_model_for_plant(const tl_arguments *arguments);

#endif
