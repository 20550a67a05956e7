#include "fleet/client.h"

#include <assert.h>
#include <math.h>

#include "net/envelope.h"

enum {
    LINK_TIMEOUT_MS = 10000,     /* a connection that is silent for this long is dialled again */
    MAX_REPLY_BYTES = 256 << 20, /* bounds the memory that one agent's reply can take */
};

static void transmit(tl_contact *contact) {
    if (contact->request.data) {
        contact->request_number = tl_dialer_request(contact->dialer, contact->request);
    }
}

static void on_changed(void *context, bool up) {
    tl_contact *contact = context;
    contact->down_since = up ? INFINITY : tl_now();
    contact->current = false;
    transmit(contact);
}

static void set_reply(tl_contact *contact, Tieline__Reply *reply) {
    if (contact->reply) {
        tieline__reply__free_unpacked(contact->reply, NULL);
    }
    contact->reply = reply;
}

static void on_replied(void *context, uint64_t request, tl_bytes bytes) {
    tl_contact *contact = context;
    if (!contact->request.data || request != contact->request_number) {
        return;
    }
    Tieline__Reply *reply = tieline__reply__unpack(NULL, bytes.size, bytes.data);
    if (reply && reply->status) {
        set_reply(contact, reply);
        contact->current = true;
        free(contact->request.data);
        contact->request = (tl_bytes){0};
    } else if (reply) {
        tieline__reply__free_unpacked(reply, NULL);
    }
}

tl_client *tl_client_open(const tl_fleet *fleet, tl_error *error) {
    tl_allow_many_descriptors();
    tl_client *client = TL_NEW(tl_client, 1);
    int code = uv_loop_init(&client->loop);
    if (code != 0) {
        tl_fail(error, "cannot start the event loop: %s", uv_strerror(code));
        free(client);
        return NULL;
    }
    uv_timer_init(&client->loop, &client->timer);
    client->fleet = fleet;
    client->contacts = TL_NEW(tl_contact, fleet->count);
    for (int k = 0; k < fleet->count; k++) {
        tl_dialer_options options = {
            .address = fleet->members[k].address,
            .own = TL_COORDINATOR,
            .remote = k + 1,
            .key = fleet->members[k].key,
            .security = &fleet->security,
            .timeout_ms = LINK_TIMEOUT_MS,
            .max_reply_bytes = MAX_REPLY_BYTES,
            .counters = &client->counters,
            .changed = on_changed,
            .replied = on_replied,
            .context = &client->contacts[k],
        };
        client->contacts[k].down_since = tl_now();
        client->contacts[k].dialer = tl_dialer_open(&client->loop, &options, error);
        if (!client->contacts[k].dialer) {
            tl_client_close(client);
            return NULL;
        }
    }
    return client;
}

void tl_client_close(tl_client *client) {
    if (!client) {
        return;
    }
    for (int k = 0; k < client->fleet->count; k++) {
        tl_dialer_close(client->contacts[k].dialer);
        set_reply(&client->contacts[k], NULL);
        free(client->contacts[k].request.data);
    }
    uv_close((uv_handle_t *)&client->timer, NULL);
    uv_run(&client->loop, UV_RUN_DEFAULT);
    uv_loop_close(&client->loop);
    free(client->contacts);
    free(client);
}

void tl_client_send(tl_client *client, int k, const Tieline__Request *request) {
    assert(k >= 0 && k < client->fleet->count);
    tl_contact *contact = &client->contacts[k];
    free(contact->request.data);
    contact->request = tl_pack(&request->base);
    transmit(contact);
}

void tl_client_send_status(tl_client *client, int k, const Tieline__StatusRequest *status) {
    Tieline__Request request = TIELINE__REQUEST__INIT;
    request.kind_case = TIELINE__REQUEST__KIND_STATUS;
    request.status = (Tieline__StatusRequest *)status;
    tl_client_send(client, k, &request);
}

/* Without this, a timer that is already due when the loop starts would leave it waiting for I/O. */
static void on_timer(uv_timer_t *timer) {
    uv_stop(timer->loop);
}

void tl_client_step(tl_client *client, tl_time deadline) {
    tl_timer_at(&client->timer, on_timer, deadline);
    uv_run(&client->loop, UV_RUN_ONCE);
}

void tl_client_wait(tl_client *client, tl_time deadline, double patience_ms) {
    for (;;) {
        tl_time until = -INFINITY;
        for (int k = 0; k < client->fleet->count; k++) {
            if (client->contacts[k].request.data) {
                until = fmax(until, fmin(client->contacts[k].down_since + patience_ms, deadline));
            }
        }
        if (tl_now() >= until) {
            return;
        }
        tl_client_step(client, until);
    }
}

void tl_client_ask_status(tl_client *client, const Tieline__StatusRequest *status,
                          double timeout_ms) {
    for (int k = 0; k < client->fleet->count; k++) {
        tl_client_send_status(client, k, status);
    }
    tl_client_wait(client, tl_now() + timeout_ms, timeout_ms);
}

const Tieline__AgentStatus *tl_client_answer(const tl_client *client, int k) {
    const tl_contact *contact = &client->contacts[k];
    bool answered = !contact->request.data && contact->reply && !contact->reply->error[0];
    return answered ? contact->reply->status : NULL;
}

tl_error tl_client_trouble(const tl_client *client, int k) {
    const tl_contact *contact = &client->contacts[k];
    tl_error trouble;
    if (!contact->request.data && contact->reply) {
        tl_fail(&trouble, "area %d refused: %s", k + 1, contact->reply->error);
    } else {
        tl_fail(&trouble, "area %d at %s is unreachable: %s", k + 1,
                tl_address_format(&client->fleet->members[k].address, "").text,
                tl_dialer_is_up(contact->dialer) ? "no reply in time"
                                                 : tl_dialer_trouble(contact->dialer));
    }
    return trouble;
}
