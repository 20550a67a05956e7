/* From the command line to a study. */
#ifndef TL_CLI_STUDY_H
#define TL_CLI_STUDY_H

#include "cli/command.h"
#include "study/study.h"
#include "terminal/progress.h"

/* The study that the arguments ask for. It shows its progress and its warnings on standard error,
 * and keeps the state of that in `progress`. It borrows the arguments' texts. */
tl_study tl_study_of(const tl_arguments *arguments, const tl_options *options,
                     tl_progress *progress);

#endif
