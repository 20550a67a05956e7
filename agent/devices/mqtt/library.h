/* libmosquitto, loaded by an agent that has a broker. It brings OpenSSL, which would double the
 * time that every other agent takes to start. */
#ifndef TL_AGENT_DEVICES_MQTT_LIBRARY_H
#define TL_AGENT_DEVICES_MQTT_LIBRARY_H

#include <mosquitto.h>

#include "base/error.h"

#define TL_MOSQUITTO_FUNCTIONS(X)                                                                  \
    X(connect_async)                                                                               \
    X(connect_callback_set)                                                                        \
    X(destroy)                                                                                     \
    X(disconnect)                                                                                  \
    X(int_option)                                                                                  \
    X(lib_cleanup)                                                                                 \
    X(lib_init)                                                                                    \
    X(log_callback_set)                                                                            \
    X(loop)                                                                                        \
    X(message_callback_set)                                                                        \
    X(new)                                                                                         \
    X(property_add_int32)                                                                          \
    X(property_free_all)                                                                           \
    X(publish_v5)                                                                                  \
    X(publish_v5_callback_set)                                                                     \
    X(reason_string)                                                                               \
    X(socket)                                                                                      \
    X(strerror)                                                                                    \
    X(subscribe_callback_set)                                                                      \
    X(subscribe_multiple)                                                                          \
    X(tls_set)                                                                                     \
    X(username_pw_set)                                                                             \
    X(validate_utf8)

#define TL_MOSQUITTO_MEMBER(name) typeof(mosquitto_##name) *(name);

/* `tl_mosquitto.loop` is `mosquitto_loop`, and so on. */
typedef struct {
    TL_MOSQUITTO_FUNCTIONS(TL_MOSQUITTO_MEMBER)
} tl_mosquitto_functions;

extern tl_mosquitto_functions tl_mosquitto;

/* Fills `tl_mosquitto`. Call it before any connection's thread starts. */
bool tl_mosquitto_load(tl_error *error);

#endif
