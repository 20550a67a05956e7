/* Asking a running plant, through its control socket. docs/plant.md describes the requests. */
#ifndef TL_PLANT_CONTROL_H
#define TL_PLANT_CONTROL_H

#include <jansson.h>
#include <sys/un.h>

#include "base/error.h"

enum {
    TL_PLANT_CONTROL_VERSION = 1
};

/* Sends one request, and waits a few seconds at most for the answer, which the caller releases. A
 * refusal is an answer too, with `ok` false. Gives NULL if there is no answer. Any thread may call
 * it. */
json_t *tl_plant_ask(const char *socket_path, const json_t *request, tl_error *error);

/* Fails if the path does not fit. */
bool tl_plant_socket_address(const char *path, struct sockaddr_un *address, tl_error *error);

#endif
