#include "offline.h"

#include "net/dialer.h"

struct tl_listener {
    tl_address address;
};

tl_listener *tl_listener_open(uv_loop_t *loop, const tl_listener_options *options,
                              tl_error *error) {
    (void)error;
    on_listening(loop, options);
    return TL_CLONE(tl_listener, &(tl_listener){options->address}, 1);
}

void tl_listener_close(tl_listener *listener) {
    free(listener);
}

const tl_address *tl_listener_address(const tl_listener *listener) {
    return &listener->address;
}

bool tl_listener_is_listening(const tl_listener *listener) {
    return listener != NULL;
}

bool tl_listener_can_reply(tl_listener *listener, tl_ticket ticket) {
    (void)ticket;
    return listener != NULL;
}

void tl_listener_reply(tl_listener *listener, tl_ticket ticket, tl_bytes reply) {
    (void)listener;
    on_reply(ticket, reply);
}

/* On the heap and written to, so that ASan sees one that leaks or is used after closing. */
struct tl_dialer {
    size_t posted;
};

tl_dialer *tl_dialer_open(uv_loop_t *loop, const tl_dialer_options *options, tl_error *error) {
    (void)loop, (void)options, (void)error;
    return TL_NEW(tl_dialer, 1);
}

void tl_dialer_close(tl_dialer *dialer) {
    free(dialer);
}

bool tl_dialer_is_up(const tl_dialer *dialer) {
    return dialer && dialer->posted > 0;
}

const char *tl_dialer_trouble(const tl_dialer *dialer) {
    (void)dialer;
    return "there is no network";
}

void tl_dialer_post(tl_dialer *dialer, tl_bytes message) {
    dialer->posted += message.size;
}
