#include "result/job_id.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

enum {
    JOB_DIGITS = 16 /* hexadecimal, of 64 bits */
};

tl_short_text tl_job_text(uint64_t job) {
    tl_short_text text;
    snprintf(text.text, sizeof text.text, "%016" PRIx64, job);
    return text;
}

bool tl_job_parse(const char *text, uint64_t *job, tl_error *error) {
    size_t digits = strspn(text, "0123456789abcdefABCDEF");
    *job = strtoull(text, NULL, 16);
    return (digits == JOB_DIGITS && !text[digits] && *job != 0) ||
           tl_fail(error, "--job takes the 16 digits that `tieline seed` printed, not '%s'", text);
}

void tl_json_put_job(json_t *object, uint64_t job) {
    json_object_set_new(object, "job", job ? json_string(tl_job_text(job).text) : json_null());
}
