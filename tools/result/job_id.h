/* A job's id as users see it: 16 hexadecimal digits. */
#ifndef TL_RESULT_JOB_ID_H
#define TL_RESULT_JOB_ID_H

#include "net/security.h"
#include "result/json.h"

tl_short_text tl_job_text(uint64_t job);

/* Reads the value of --job. */
bool tl_job_parse(const char *text, uint64_t *job, tl_error *error);

/* Adds it as "job", or null for 0. */
void tl_json_put_job(json_t *object, uint64_t job);

#endif
