/* /metrics and /healthz. They are served on nng's threads from what the loop last published, so
 * that a loop that hangs shows as ill health rather than as silence. */
#ifndef TL_AGENT_HTTP_H
#define TL_AGENT_HTTP_H

#include "net/address.h"

typedef struct tl_http tl_http;

tl_http *tl_http_open(const tl_address *address, tl_error *error);

/* Takes NULL. */
void tl_http_close(tl_http *http);

/* Takes `metrics`. `trouble` is empty for a healthy agent. */
void tl_http_publish(tl_http *http, char *metrics, const char *trouble);

/* Asks the agent that serves at `address` whether it is healthy. */
bool tl_http_check_health(const tl_address *address, tl_error *error);

#endif
