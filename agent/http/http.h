/* /metrics and /healthz. They are served from the event loop, so one that hangs fails its health
 * check. nng's HTTP layer is not used: it can crash when a connection closes at the wrong moment.
 */
#ifndef TL_AGENT_HTTP_HTTP_H
#define TL_AGENT_HTTP_HTTP_H

#include "http/pages.h"
#include "net/address.h"
#include "net/loop.h"

typedef struct tl_http tl_http;

tl_http *tl_http_open(uv_loop_t *loop, const tl_address *address, tl_http_pages pages,
                      tl_error *error);

/* Takes NULL. The memory goes at the loop's next turn. */
void tl_http_close(tl_http *http);

/* Asks the agent that serves at `address` whether it is healthy. It blocks. */
bool tl_http_check_health(const tl_address *address, tl_error *error);

#endif
