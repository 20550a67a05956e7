/* Where an agent listens: HOST:PORT, [IPV6]:PORT, ipc://PATH or abstract://NAME. */
#ifndef TL_NET_ADDRESS_H
#define TL_NET_ADDRESS_H

#include "base/error.h"

enum {
    TL_HOST_SIZE = 256,
    TL_ADDRESS_SIZE = 288,
};

typedef struct {
    char host[TL_HOST_SIZE]; /* without brackets; of a Unix socket, the whole URL */
    int port;                /* 0 lets a listener take any; -1 for a Unix socket */
} tl_address;

typedef struct {
    char text[TL_ADDRESS_SIZE];
} tl_address_text;

/* Where the text has no port it takes `default_port`, or fails if that is negative. */
bool tl_address_parse(const char *text, int default_port, tl_address *address, tl_error *error);

/* What tl_address_parse reads, with `scheme` (such as "tcp://", or "") before a host. */
tl_address_text tl_address_format(const tl_address *address, const char *scheme);

/* Whether traffic to it stays on this machine, whatever a name server says. */
bool tl_address_is_local(const tl_address *address);

/* The address at which this machine reaches its own listener. */
tl_address tl_address_of_self(const tl_address *listen);

#endif
