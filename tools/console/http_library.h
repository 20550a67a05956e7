/* libmicrohttpd, loaded by `tieline serve` alone. It brings GnuTLS, which every other command would
 * have to load and start for nothing. */
#ifndef TL_CONSOLE_HTTP_LIBRARY_H
#define TL_CONSOLE_HTTP_LIBRARY_H

#include <microhttpd.h>

#include "base/error.h"

#define TL_MHD_FUNCTIONS(X)                                                                        \
    X(add_response_header)                                                                         \
    X(create_response_from_buffer)                                                                 \
    X(destroy_response)                                                                            \
    X(lookup_connection_value)                                                                     \
    X(queue_response)                                                                              \
    X(start_daemon)                                                                                \
    X(stop_daemon)

#define TL_MHD_MEMBER(name) typeof(MHD_##name) *(name);

/* `tl_mhd.start_daemon` is `MHD_start_daemon`, and so on. */
typedef struct {
    TL_MHD_FUNCTIONS(TL_MHD_MEMBER)
} tl_mhd_functions;

extern tl_mhd_functions tl_mhd;

/* Fills `tl_mhd`. */
bool tl_mhd_load(tl_error *error);

#endif
