/* One line per event on standard error: with a priority prefix under journald, else with the time
 * and the level. */
#ifndef TL_AGENT_LOG_H
#define TL_AGENT_LOG_H

#include "base/error.h"

typedef enum {
    TL_LOG_ERROR,
    TL_LOG_WARNING,
    TL_LOG_INFO,
    TL_LOG_DEBUG,
} tl_log_level;

void tl_log_start(int area, tl_log_level most_detailed);
void tl_log(tl_log_level level, const char *format, ...) TL_PRINTF(2);

#endif
