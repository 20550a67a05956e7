#include "console/faults.h"

#include "base/memory.h"
#include "console/http_library.h"
#include "net/impair.h"
#include "plant/control.h"
#include "result/json.h"

#include <pthread.h>

struct tl_faults {
    const tl_fleet *fleet;
    const char *plant_socket;
    pthread_mutex_t turn; /* held throughout a request */
    pthread_mutex_t lock; /* guards the rest */
    pthread_cond_t answered;
    bool is_waiting, is_closed;
    tl_link_fault fault;
    tl_error trouble;
};

tl_faults *tl_faults_new(const tl_fleet *fleet, const char *plant_socket) {
    tl_faults *faults = TL_NEW(tl_faults, 1);
    faults->fleet = fleet;
    faults->plant_socket = plant_socket;
    pthread_mutex_init(&faults->turn, NULL);
    pthread_mutex_init(&faults->lock, NULL);
    pthread_cond_init(&faults->answered, NULL);
    return faults;
}

void tl_faults_free(tl_faults *faults) {
    pthread_cond_destroy(&faults->answered);
    pthread_mutex_destroy(&faults->lock);
    pthread_mutex_destroy(&faults->turn);
    free(faults);
}

static bool take_turn(tl_faults *faults, tl_error *error) {
    return pthread_mutex_trylock(&faults->turn) == 0 ||
           tl_fail(error, "another change is under way; try again");
}

static bool is_within(double value, double most) {
    return value >= 0 && value <= most;
}

static bool read_link_fault(const tl_fleet *fleet, json_t *request, tl_link_fault *fault,
                            tl_error *error) {
    json_int_t area = 0, neighbour = 0;
    json_error_t cause;
    if (json_unpack_ex(request, &cause, JSON_STRICT, "{s?I s?I s?F s?F s?F}", "area", &area, "to",
                       &neighbour, "loss", &fault->loss, "delay_ms", &fault->delay_ms, "jitter_ms",
                       &fault->jitter_ms) != 0) {
        return tl_fail(error, "expected numbers under area, to, loss, delay_ms or jitter_ms: %s",
                       cause.text);
    }
    if (!is_within((double)area, fleet->count) || !is_within((double)neighbour, fleet->count)) {
        return tl_fail(error, "the fleet has no such area; they are 1 to %d", fleet->count);
    }
    fault->area = (int)area;
    fault->neighbour = (int)neighbour;
    return (is_within(fault->loss, 1) && is_within(fault->delay_ms, TL_MAX_DELAY_MS) &&
            is_within(fault->jitter_ms, TL_MAX_DELAY_MS)) ||
           tl_fail(error, "loss must be from 0 to 1, and delay and jitter from 0 to %d ms",
                   TL_MAX_DELAY_MS);
}

unsigned tl_faults_impair(tl_faults *faults, json_t *request, tl_error *error) {
    tl_link_fault fault = {0};
    if (!read_link_fault(faults->fleet, request, &fault, error)) {
        return MHD_HTTP_BAD_REQUEST;
    }
    if (!take_turn(faults, error)) {
        return MHD_HTTP_TOO_MANY_REQUESTS;
    }
    pthread_mutex_lock(&faults->lock);
    faults->fault = fault;
    faults->is_waiting = true;
    tl_fail(&faults->trouble, "the console is stopping");
    while (faults->is_waiting && !faults->is_closed) {
        pthread_cond_wait(&faults->answered, &faults->lock);
    }
    *error = faults->trouble;
    pthread_mutex_unlock(&faults->lock);
    pthread_mutex_unlock(&faults->turn);
    return *error->text ? MHD_HTTP_BAD_GATEWAY : MHD_HTTP_OK;
}

unsigned tl_faults_disturb_plant(tl_faults *faults, json_t *request, tl_error *error) {
    if (!faults->plant_socket) {
        tl_fail(error, "there is no plant; start the console with --plant");
        return MHD_HTTP_NOT_FOUND;
    }
    if (!take_turn(faults, error)) {
        return MHD_HTTP_TOO_MANY_REQUESTS;
    }
    json_t *answer = tl_plant_ask(faults->plant_socket, request, error);
    pthread_mutex_unlock(&faults->turn);
    unsigned status = answer ? MHD_HTTP_OK : MHD_HTTP_BAD_GATEWAY;
    if (answer && !json_is_true(json_object_get(answer, "ok"))) {
        tl_fail(error, "%s", tl_json_text(answer, "error"));
        status = MHD_HTTP_BAD_REQUEST;
    }
    json_decref(answer);
    return status;
}

bool tl_faults_take(tl_faults *faults, tl_link_fault *fault) {
    pthread_mutex_lock(&faults->lock);
    bool is_waiting = faults->is_waiting;
    *fault = faults->fault;
    pthread_mutex_unlock(&faults->lock);
    return is_waiting;
}

void tl_faults_answer(tl_faults *faults, const tl_error *trouble) {
    pthread_mutex_lock(&faults->lock);
    faults->trouble = *trouble;
    faults->is_waiting = false;
    pthread_cond_signal(&faults->answered);
    pthread_mutex_unlock(&faults->lock);
}

void tl_faults_close(tl_faults *faults) {
    pthread_mutex_lock(&faults->lock);
    faults->is_closed = true;
    pthread_cond_signal(&faults->answered);
    pthread_mutex_unlock(&faults->lock);
}
