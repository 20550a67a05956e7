#include "cli/study.h"

#include <string.h>

static void begin_progress(void *progress, int area_count) {
    *(tl_progress *)progress = tl_progress_begin(area_count);
}

static void end_progress(void *progress) {
    tl_progress_end(progress);
}

static void warn(void *progress, const char *text) {
    (void)progress;
    tl_print_warning(text);
}

tl_study tl_study_of(const tl_arguments *arguments, const tl_options *options,
                     tl_progress *progress) {
    tl_mode with_agents = arguments->simulate ? TL_MODE_SIMULATED : TL_MODE_DAEMONS;
    return (tl_study){
        .name = arguments->operand,
        .options = *options,
        .mode = arguments->central ? TL_MODE_CENTRAL : with_agents,
        .areas = arguments->areas,
        .timeout_s = arguments->timeout_s,
        .transport = strcmp(arguments->transport, "tcp") == 0 ? TL_TRANSPORT_TCP : TL_TRANSPORT_IPC,
        .network = {.seed = arguments->seed,
                    .loss = arguments->loss,
                    .delay_ms = arguments->delay_ms,
                    .jitter_ms = arguments->jitter_ms,
                    .duplication = arguments->duplication,
                    .random_fault_count = (int)arguments->drawn_faults,
                    .fault_count = arguments->faults.count,
                    .faults = arguments->faults.items},
        .verify = arguments->verify,
        .bound = arguments->bound,
        .plant = arguments->plant,
        .is_open_loop = arguments->open_loop,
        .observer = {.agents_start = begin_progress,
                     .progress = tl_is_terminal(stderr) ? tl_progress_show : NULL,
                     .agents_end = end_progress,
                     .warn = warn,
                     .context = progress},
    };
}
