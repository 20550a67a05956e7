#include "log.h"

#include <stdarg.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <time.h>
#include <unistd.h>

static struct {
    int area;
    tl_log_level most_detailed;
    bool to_journal;
} settings;

/* The variable is inherited, so it counts only if it names our own standard error. */
static bool is_journal(void) {
    const char *stream = getenv("JOURNAL_STREAM");
    struct stat status;
    if (!stream || fstat(STDERR_FILENO, &status) != 0) {
        return false;
    }
    char ours[64];
    snprintf(ours, sizeof ours, "%ju:%ju", (uintmax_t)status.st_dev, (uintmax_t)status.st_ino);
    return strcmp(stream, ours) == 0;
}

void tl_log_start(int area, tl_log_level most_detailed) {
    settings.area = area;
    settings.most_detailed = most_detailed;
    settings.to_journal = is_journal();
}

void tl_log(tl_log_level level, const char *format, ...) {
    static const struct {
        const char *name;
        int priority;
    } levels[] = {{"error", 3}, {"warning", 4}, {"info", 6}, {"debug", 7}};
    if (level > settings.most_detailed) {
        return;
    }
    char text[2 * TL_TEXT_SIZE];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    for (char *at = text; *at; at++) {
        if ((unsigned char)*at < ' ') {
            *at = ' '; /* text from the network must not forge a line */
        }
    }
    if (settings.to_journal) {
        fprintf(stderr, "<%d>area %d: %s\n", levels[level].priority, settings.area, text);
        return;
    }
    struct timespec now;
    struct tm utc;
    char date[32];
    clock_gettime(CLOCK_REALTIME, &now);
    strftime(date, sizeof date, "%Y-%m-%dT%H:%M:%S", gmtime_r(&now.tv_sec, &utc));
    fprintf(stderr, "%s.%03ldZ %s area %d: %s\n", date, now.tv_nsec / 1000000, levels[level].name,
            settings.area, text);
}
