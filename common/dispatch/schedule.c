#include "dispatch/schedule.h"

#include <math.h>
#include <stdio.h>
#include <string.h>
#include <time.h>

#include "text/text.h"

static const double DEFAULT_DEADLINE_MS = 60000, DEFAULT_SKEW_MS = 2000;
static const double SHORTEST_STEP_MS = 100, LATEST_MS = 1e14;

bool tl_schedule_make(const tl_receding_options *receding, double period_h, tl_schedule *s,
                      tl_error *error) {
    const double given[] = {receding->start_unix_ms, receding->step_ms, receding->deadline_ms,
                            receding->skew_ms};
    *s = (tl_schedule){.start_ms = receding->start_unix_ms, .steps = receding->steps};
    s->step_ms = receding->step_ms > 0 ? receding->step_ms : period_h * 3.6e6;
    s->deadline_ms = receding->deadline_ms > 0 ? receding->deadline_ms
                                               : fmin(DEFAULT_DEADLINE_MS, s->step_ms / 2);
    s->skew_ms =
        receding->skew_ms > 0 ? receding->skew_ms : fmin(DEFAULT_SKEW_MS, s->deadline_ms / 8);
    for (int i = 0; i < 4; i++) {
        if (!(given[i] >= 0 && given[i] <= LATEST_MS)) {
            return tl_fail(error, "a time of the live job is out of range");
        }
    }
    if (s->step_ms < SHORTEST_STEP_MS) {
        return tl_fail(error, "a live step must last at least %g s", SHORTEST_STEP_MS / 1e3);
    }
    if (s->deadline_ms < 4 * s->skew_ms) {
        return tl_fail(error, "the deadline of %g s must be at least four times the skew of %g s",
                       s->deadline_ms / 1e3, s->skew_ms / 1e3);
    }
    return s->deadline_ms + s->skew_ms <= s->step_ms ||
           tl_fail(error, "the deadline of %g s and the skew of %g s do not fit in a step of %g s",
                   s->deadline_ms / 1e3, s->skew_ms / 1e3, s->step_ms / 1e3);
}

double tl_schedule_begins(const tl_schedule *s, int64_t step) {
    return s->start_ms + (double)step * s->step_ms;
}

double tl_schedule_opens(const tl_schedule *s, int64_t step) {
    return tl_schedule_begins(s, step) - s->deadline_ms;
}

double tl_schedule_expires(const tl_schedule *s, int64_t step) {
    /* The next set-points take a moment to be stored and sent, however good the clocks are. */
    return tl_schedule_begins(s, step + 1) + fmax(s->skew_ms, fmin(s->step_ms / 2, 10000));
}

int64_t tl_schedule_next(const tl_schedule *s, double now_ms) {
    return (int64_t)fmin(fmax(floor((now_ms - s->start_ms) / s->step_ms) + 1, 0), (double)s->steps);
}

double tl_schedule_peer_timeout(const tl_schedule *s, double wanted_ms) {
    return fmax(2 * s->skew_ms, fmin(wanted_ms, s->deadline_ms / 2));
}

tl_due tl_schedule_due(const tl_schedule *s, int64_t step, bool is_open, double now_ms,
                       double *wake_ms) {
    *wake_ms = step >= s->steps ? INFINITY
               : is_open        ? tl_schedule_begins(s, step)
                                : tl_schedule_opens(s, step);
    if (now_ms < *wake_ms) {
        return TL_DUE_NOTHING;
    }
    *wake_ms = now_ms;
    if (now_ms >= tl_schedule_begins(s, step + 1)) {
        return TL_DUE_MISS;
    }
    return now_ms >= tl_schedule_begins(s, step) ? TL_DUE_APPLY : TL_DUE_OPEN;
}

bool tl_schedule_is_solving(const tl_schedule *s, int64_t step, double now_ms) {
    return step >= 0 && now_ms < tl_schedule_begins(s, step) + s->skew_ms;
}

tl_date tl_date_format(double unix_ms) {
    tl_date date = {""};
    long long whole_ms = llround(fmin(fmax(unix_ms, 0), LATEST_MS));
    time_t seconds = (time_t)(whole_ms / 1000);
    struct tm parts;
    size_t length =
        strftime(date.text, sizeof date.text, "%Y-%m-%dT%H:%M:%S", gmtime_r(&seconds, &parts));
    snprintf(date.text + length, sizeof date.text - length, ".%03lldZ", whole_ms % 1000);
    return date;
}

bool tl_date_parse(const char *text, double *unix_ms) {
    struct tm parts = {0}, zone = {0};
    const char *rest = strptime(text, "%Y-%m-%d", &parts);
    rest = rest && *rest && strchr("Tt ", *rest) ? strptime(rest + 1, "%H:%M", &parts) : NULL;
    double seconds = 0;
    if (rest && *rest == ':') {
        char *end = NULL;
        seconds = tl_number_read(rest + 1, &end);
        rest = end > rest + 1 && end == rest + 1 + strspn(rest + 1, "0123456789.") ? end : NULL;
    }
    rest = rest ? strptime(rest, "%z", &zone) : NULL;
    if (!rest || *rest || seconds >= 61) {
        return false;
    }
    int day = parts.tm_mday;
    *unix_ms = 1e3 * ((double)(timegm(&parts) - zone.tm_gmtoff) + seconds);
    return parts.tm_mday == day; /* timegm takes 30 February for a day in March */
}
