/* Help, made from the tables. It goes to standard output. */
#ifndef TL_MANUAL_HELP_H
#define TL_MANUAL_HELP_H

#include "cli/command.h"

/* `commands` ends with NULL. */
void tl_print_overview(const tl_command *const *commands);

void tl_print_help(const tl_command *command);

/* Appends its help, default and needs to a buffer of TL_TEXT_SIZE bytes. */
void tl_describe_option(const tl_option *option, char *text);

#endif
