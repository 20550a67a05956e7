/* A listening socket and its clients, none of which can block the loop or take unbounded memory. */
#ifndef TL_PLANT_LIVE_CLIENTS_H
#define TL_PLANT_LIVE_CLIENTS_H

#include "net/address.h"
#include "net/loop.h"

enum {
    TL_MOST_PLANT_CLIENTS = 16, /* of one listener; a further one takes the place of the idlest */
    TL_DROP_CLIENT = -1,
};

typedef struct tl_plant_client tl_plant_client;
typedef struct tl_plant_listener tl_plant_listener;

typedef struct {
    size_t longest_request; /* a client that sends more without ending a request is dropped */
    /* Serves the request that `data` starts with, and returns its length. Returns 0 if it is not
     * whole yet, or TL_DROP_CLIENT. */
    int (*serve)(void *context, tl_plant_client *client, const uint8_t *data, size_t size);
    void *context;
} tl_plant_service;

/* Both give NULL on failure. The first binds the one address that the host resolves to. The second
 * is for the file's owner and group, and replaces a socket on which nobody listens. */
tl_plant_listener *tl_plant_listen_tcp(uv_loop_t *loop, const tl_address *address,
                                       tl_plant_service service, tl_error *error);
tl_plant_listener *tl_plant_listen_unix(uv_loop_t *loop, const char *path, tl_plant_service service,
                                        tl_error *error);

int tl_plant_client_count(const tl_plant_listener *listener);

/* Takes NULL. The loop must run again to free it. */
void tl_plant_listener_close(tl_plant_listener *listener);

/* It does not block, so a write fails if the client has left too much unread. */
int tl_plant_client_socket(const tl_plant_client *client);

/* Takes over `text`, sends it, and then closes the connection. No further request is served. */
void tl_plant_client_finish(tl_plant_client *client, char *text);

#endif
