/* The manual page and the shells' completion, made from the same tables as --help so that they
 * cannot go stale. They go to standard output. `commands` ends with NULL. */
#ifndef TL_MANUAL_MANUAL_H
#define TL_MANUAL_MANUAL_H

#include "cli/command.h"

void tl_print_manual(const tl_command *const *commands);

/* `shell` may be NULL, and fails unless it is bash or zsh. */
bool tl_print_completion(const tl_command *const *commands, const char *shell, tl_error *error);

#endif
