/* What a subcommand of `tieline` is, and the opening of the case that most of them take. */
#ifndef TL_CLI_COMMAND_H
#define TL_CLI_COMMAND_H

#include "formats/case.h"
#include "options/arguments.h"
#include "terminal/colour.h"

typedef enum {
    TL_EXIT_DONE,
    TL_EXIT_OTHER_STATUS, /* it ran, and did not end optimal */
    TL_EXIT_BAD_INPUT,
} tl_exit;

typedef struct {
    const char *name;
    const char *operand; /* what help calls the one argument */
    const char *summary;
    const tl_option_group *const *groups; /* ended by NULL */
    /* If it fills in `error`, it has printed nothing on standard output and the caller reports. */
    tl_exit (*run)(const tl_arguments *arguments, tl_error *error);
} tl_command;

tl_case_choices tl_choices_of(const tl_arguments *arguments);

/* Reads the operand as a case, prints its warnings, sees that --out can be written, and calls
 * `use`. */
tl_exit tl_with_case(const tl_arguments *arguments,
                     tl_exit (*use)(const tl_arguments *, const tl_case *, tl_error *),
                     tl_error *error);

#endif
