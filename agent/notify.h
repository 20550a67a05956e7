#ifndef TL_AGENT_NOTIFY_H
#define TL_AGENT_NOTIFY_H

/* Tells systemd a state such as "READY=1", if NOTIFY_SOCKET says that it listens. The protocol is
 * one datagram, which is not worth linking libsystemd into every container image for. */
void tl_notify(const char *state);

#endif
