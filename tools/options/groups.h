/* The groups of options that subcommands share. */
#ifndef TL_OPTIONS_GROUPS_H
#define TL_OPTIONS_GROUPS_H

#include "model/options.h"
#include "options/arguments.h"

extern const tl_option_group tl_general_group; /* every subcommand has it */
extern const tl_option_group tl_files_group;
extern const tl_option_group tl_problem_group;
extern const tl_option_group tl_agents_group;
extern const tl_option_group tl_steps_group;
extern const tl_option_group tl_backend_group;
extern const tl_option_group tl_network_group;

/* Changes the options to what the problem and agents groups say, apart from --param. */
void tl_override_options(const tl_arguments *arguments, tl_options *options);

/* The same, starting from the default options. */
tl_options tl_options_of(const tl_arguments *arguments);

/* Adds each --param to the options. */
bool tl_take_parameters(const tl_arguments *arguments, tl_options *options, tl_error *error);

#endif
