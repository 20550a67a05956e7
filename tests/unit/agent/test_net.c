/* A real dialer and listener on one loop, and the impairment of a link. */
#include "../grid/support.h"

#include "net/dialer.h"
#include "net/impair.h"
#include "net/listener.h"

typedef struct {
    uv_loop_t loop;
    tl_security security;
    tl_key key;
    tl_counters counters;
    tl_listener *listener;
    tl_dialer *dialer;
    int received, last, out_of_order;
    tl_bytes reply;
} pair;

static const tl_key *key_of(void *context, int sender) {
    (void)sender;
    return &((pair *)context)->key;
}

static void count_number(void *context, tl_bytes message) {
    pair *ends = context;
    int number = 0;
    memcpy(&number, message.data, sizeof number);
    ends->received++;
    ends->out_of_order += number < ends->last;
    ends->last = number;
}

static void on_message(void *context, int sender, tl_bytes message) {
    assert_int_equal(sender, 2);
    count_number(context, message);
}

static void echo(void *context, tl_ticket ticket, tl_bytes request) {
    tl_listener_reply(((pair *)context)->listener, ticket, request);
}

static void on_reply(void *context, uint64_t request, tl_bytes reply) {
    (void)request;
    ((pair *)context)->reply = (tl_bytes){TL_CLONE(uint8_t, reply.data, reply.size), reply.size};
}

static void connect_pair(pair *ends, int sender) {
    *ends = (pair){.key = tl_key_new()};
    uv_loop_init(&ends->loop);
    tl_error error;
    tl_listener_options listening = {{"127.0.0.1", 0}, 1,      &ends->security, 8 << 20, 1e6, 1e5,
                                     &ends->counters,  key_of, on_message,      echo,    ends};
    ends->listener = tl_listener_open(&ends->loop, &listening, &error);
    expect_success(ends->listener != NULL, &error);
    tl_dialer_options dialling = {*tl_listener_address(ends->listener),
                                  sender,
                                  1,
                                  ends->key,
                                  &ends->security,
                                  1e5,
                                  8 << 20,
                                  &ends->counters,
                                  NULL,
                                  on_reply,
                                  ends};
    ends->dialer = tl_dialer_open(&ends->loop, &dialling, &error);
    while (!tl_dialer_is_up(ends->dialer)) {
        uv_run(&ends->loop, UV_RUN_ONCE);
    }
}

static void close_pair(pair *ends) {
    tl_dialer_close(ends->dialer);
    tl_listener_close(ends->listener);
    uv_run(&ends->loop, UV_RUN_DEFAULT);
    assert_int_equal(uv_loop_close(&ends->loop), 0);
}

TEST(a_receiver_that_stood_still_gets_a_window_and_the_newest) {
    pair ends;
    connect_pair(&ends, 2);
    for (int number = 1; number <= 10000; number++) {
        tl_dialer_post(ends.dialer, (tl_bytes){(uint8_t *)&number, sizeof number});
    }
    while (ends.last != 10000) {
        uv_run(&ends.loop, UV_RUN_ONCE);
    }
    assert_in_range(ends.received, 2, 33);
    assert_int_equal(ends.counters.drops[TL_DROP_SUPERSEDED], 10000 - ends.received);
    close_pair(&ends);
}

TEST(a_large_message_crosses_whole) {
    pair ends;
    connect_pair(&ends, TL_COORDINATOR);
    tl_bytes request = {TL_NEW(uint8_t, 7000001), 7000001};
    tl_secret_bytes(request.data, request.size);
    tl_dialer_request(ends.dialer, request);
    while (!ends.reply.data) {
        uv_run(&ends.loop, UV_RUN_ONCE);
    }
    assert_int_equal(ends.reply.size, request.size);
    assert_memory_equal(ends.reply.data, request.data, request.size);
    TL_FREE(request.data, ends.reply.data);
    close_pair(&ends);
}

TEST(closing_with_messages_under_way_never_hangs) {
    for (int round = 0; round < 300; round++) {
        pair ends;
        connect_pair(&ends, 2);
        for (int number = 0; number < round % 20; number++) {
            tl_dialer_post(ends.dialer, (tl_bytes){(uint8_t *)&number, sizeof number});
            uv_run(&ends.loop, UV_RUN_NOWAIT);
        }
        close_pair(&ends);
    }
}

static pair impaired(uint64_t seed) {
    pair ends = {0};
    uv_loop_init(&ends.loop);
    tl_impairer *impairer = tl_impairer_new(&ends.loop, &ends.counters, count_number, &ends);
    tl_impairer_set(impairer, &(tl_impairment){0.3, 5, 20, seed}, 1, 2);
    for (int number = 1; number <= 1000; number++) {
        tl_impairer_send(impairer, (tl_bytes){(uint8_t *)&number, sizeof number});
    }
    assert_int_equal(ends.received, 0);
    uv_run(&ends.loop, UV_RUN_DEFAULT);
    tl_impairer_free(impairer);
    close_pair(&ends);
    return ends;
}

TEST(impairment_loses_its_share_reorders_and_follows_its_seed) {
    pair first = impaired(1);
    assert_in_range(first.received, 650, 750);
    assert_int_equal(first.counters.drops[TL_DROP_IMPAIRED], 1000 - first.received);
    assert_true(first.out_of_order > 0);
    assert_int_equal(impaired(1).received, first.received);
    assert_int_not_equal(impaired(2).received, first.received);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_receiver_that_stood_still_gets_a_window_and_the_newest),
        cmocka_unit_test(a_large_message_crosses_whole),
        cmocka_unit_test(closing_with_messages_under_way_never_hangs),
        cmocka_unit_test(impairment_loses_its_share_reorders_and_follows_its_seed),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
