/* Writing Prometheus's text format. Every name gets the prefix tieline_. */
#ifndef TL_AGENT_HTTP_METRICS_H
#define TL_AGENT_HTTP_METRICS_H

#include <stdio.h>

/* Its samples must follow at once. */
void tl_metric_family(FILE *out, const char *name, const char *help);
/* `label` may be NULL. */
void tl_metric_sample(FILE *out, const char *name, const char *label, const char *of, double value);
/* A family with one sample and no label. */
void tl_metric_single(FILE *out, const char *name, const char *help, double value);

#endif
