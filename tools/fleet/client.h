/* The coordinator's side of the control protocol: one request at a time to each agent, sent again
 * after a reconnection until it is answered. Things happen only inside the calls that wait. */
#ifndef TL_FLEET_CLIENT_H
#define TL_FLEET_CLIENT_H

#include "control.pb-c.h"
#include "fleet/fleet.h"
#include "net/dialer.h"

enum {
    /* Long polling: an agent answers as soon as its status changes, and else after this long. */
    TL_HOLD_MS = 250,
    /* An agent that is out of reach for this long is no longer waited for. Longer would ride out
     * more restarts, and delay a `degraded` verdict. */
    TL_GONE_MS = 3000,
};

typedef struct {
    tl_dialer *dialer;
    tl_bytes request; /* empty once answered */
    uint64_t request_number;
    /* The last reply, which always has a status; NULL if there is none. */
    Tieline__Reply *reply;
    bool current;       /* the reply came on the present connection */
    tl_time down_since; /* INFINITY while connected */
} tl_contact;

typedef struct {
    const tl_fleet *fleet;
    tl_contact *contacts; /* that of area k + 1 at k */
    uv_loop_t loop;
    uv_timer_t timer;
    tl_counters counters;
} tl_client;

/* Starts dialling. `fleet` must outlive the client. NULL on failure. */
tl_client *tl_client_open(const tl_fleet *fleet, tl_error *error);

/* Takes NULL. */
void tl_client_close(tl_client *client);

/* Sends a copy to area k + 1, in place of a request that is still unanswered. */
void tl_client_send(tl_client *client, int k, const Tieline__Request *request);
void tl_client_send_status(tl_client *client, int k, const Tieline__StatusRequest *status);

/* Waits for one event, or the deadline. */
void tl_client_step(tl_client *client, tl_time deadline);

/* Waits until every request is answered, or the deadline. It does not wait for an agent that has
 * been out of reach for `patience_ms`. */
void tl_client_wait(tl_client *client, tl_time deadline, double patience_ms);

/* Asks every agent, and waits. */
void tl_client_ask_status(tl_client *client, const Tieline__StatusRequest *status,
                          double timeout_ms);

/* The status in the answer to the last request; NULL if that is unanswered or was refused. */
const Tieline__AgentStatus *tl_client_answer(const tl_client *client, int k);

/* Why there is no such status, naming the agent. */
tl_error tl_client_trouble(const tl_client *client, int k);

#endif
