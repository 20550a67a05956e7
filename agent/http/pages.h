/* The HTTP of /metrics and /healthz, from a request's text to its response. It does no I/O. */
#ifndef TL_AGENT_HTTP_PAGES_H
#define TL_AGENT_HTTP_PAGES_H

#include "base/error.h"

typedef struct {
    char *(*metrics)(const void *context); /* the server frees the text */
    bool (*is_healthy)(const void *context, tl_error *problem);
    const void *context;
} tl_http_pages;

/* The whole response, which the caller frees; NULL while the request's header has not ended. */
char *tl_pages_answer(const tl_http_pages *pages, const char *request);

#endif
