#include "cli/command.h"

#include "formats/scenario/scenario.h"
#include "output/out.h"

tl_case_choices tl_choices_of(const tl_arguments *arguments) {
    return (tl_case_choices){.vm_min = arguments->vm_min,
                             .vm_max = arguments->vm_max,
                             .controls_capacitors = arguments->control_capacitors};
}

tl_exit tl_with_case(const tl_arguments *arguments,
                     tl_exit (*use)(const tl_arguments *, const tl_case *, tl_error *),
                     tl_error *error) {
    if (tl_is_scenario(arguments->operand)) {
        tl_fail_at(error, arguments->operand, 0,
                   "this is a scenario and not a case; use `tieline run`");
        return TL_EXIT_BAD_INPUT;
    }
    tl_case source;
    if (!tl_case_open(arguments->operand, tl_choices_of(arguments), &source, error)) {
        return TL_EXIT_BAD_INPUT;
    }
    tl_print_warnings(&source.warnings);
    const char *inputs[] = {arguments->operand, arguments->areas, NULL};
    bool ready = !arguments->out || tl_out_prepare(arguments->out, inputs, error);
    tl_exit code = ready ? use(arguments, &source, error) : TL_EXIT_BAD_INPUT;
    tl_case_clear(&source);
    return code;
}
