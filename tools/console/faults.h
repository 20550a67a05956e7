/* Carries out the requests that change something, one at a time. An impairment is handed from the
 * server's thread to the poller, and an event goes straight to the plant. */
#ifndef TL_CONSOLE_FAULTS_H
#define TL_CONSOLE_FAULTS_H

#include <jansson.h>

#include "fleet/fleet.h"

typedef struct {
    int area, neighbour; /* the sender and the receiver; 0 for all */
    double loss, delay_ms, jitter_ms;
} tl_link_fault;

typedef struct tl_faults tl_faults;

/* It borrows both. `plant_socket` may be NULL. */
tl_faults *tl_faults_new(const tl_fleet *fleet, const char *plant_socket);
void tl_faults_free(tl_faults *faults);

/* For the server. Each waits for the outcome and returns an HTTP status, with `error` unless that
 * is 200. */
unsigned tl_faults_impair(tl_faults *faults, json_t *request, tl_error *error);
unsigned tl_faults_disturb_plant(tl_faults *faults, json_t *request, tl_error *error);

/* For the poller, which answers each impairment that it takes. An empty `trouble` is success. */
bool tl_faults_take(tl_faults *faults, tl_link_fault *fault);
void tl_faults_answer(tl_faults *faults, const tl_error *trouble);

/* The poller has ended: fails the impairment that waits for it, and any later one. */
void tl_faults_close(tl_faults *faults);

#endif
