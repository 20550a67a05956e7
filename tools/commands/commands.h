/* Each subcommand is one file of this folder, with a line in meson.build, a name here and a row
 * in main.c. */
#ifndef TL_COMMANDS_COMMANDS_H
#define TL_COMMANDS_COMMANDS_H

#include "cli/command.h"

extern const tl_command tl_check_command, tl_flow_command, tl_solve_command, tl_run_command,
    tl_compare_command, tl_report_command, tl_split_command, tl_seed_command, tl_status_command,
    tl_collect_command, tl_export_command, tl_stop_command, tl_impair_command, tl_rekey_command,
    tl_plant_command, tl_event_command, tl_serve_command;

#endif
