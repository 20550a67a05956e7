/* The studies that Tieline makes of a case: plain options in, a result out, nothing printed.
 *
 * Each call fails on bad input only; a solve that goes wrong is a result with that status. The
 * caller clears the result, also after a failure. It borrows the case and the study's `name`. */
#ifndef TL_STUDY_STUDY_H
#define TL_STUDY_STUDY_H

#include "fleet/local.h"
#include "result/time_series.h"

/* For following a study while it runs. Every member is optional. */
typedef struct {
    void (*agents_start)(void *context, int area_count);
    /* Called now and then with the outcome so far. Returning false ends the run as `timeout`. */
    bool (*progress)(void *context, const tl_outcome *so_far);
    void (*agents_end)(void *context);
    /* Hears, before a long solve, why it may not be worth the wait. */
    void (*warn)(void *context, const char *text);
    void *context;
} tl_observer;

/* The network between the agents. All zero is a perfect one. */
typedef struct {
    int64_t seed;
    double loss, delay_ms, jitter_ms;
    /* The rest is for simulated agents only. */
    double duplication;
    int random_fault_count;
    int fault_count;
    const char *const *faults; /* each as tl_fault_parse reads it */
} tl_network_conditions;

typedef struct {
    const char *name; /* what the result calls the case */
    tl_options options;
    tl_mode mode;      /* any but TL_MODE_FLOW */
    const char *areas; /* as tl_partition_make takes it */
    double timeout_s;  /* of one solve by agents; virtual time if they are simulated */
    tl_transport transport;
    tl_network_conditions network;
    bool verify; /* check the result against central solves */
    bool bound;  /* tl_solve only: bound the global optimum by the cone relaxation */
    /* tl_run with simulated agents only: the path of a plant file, to run live against; or NULL. */
    const char *plant;
    bool is_open_loop;
    tl_observer observer;
} tl_study;

/* solve.c: one optimal power flow. */
bool tl_solve(const tl_case *source, const tl_study *study, tl_result *result, tl_error *error);

/* solve.c: whether `bound` goes with the model of this name. */
bool tl_can_bound(const char *model);

/* run.c: a scenario's dispatch over a receding horizon. The case's grid has the scenario's periods,
 * and `options.receding` says how to step through them. */
bool tl_run(const tl_case *source, const tl_study *study, tl_time_series *series, tl_error *error);

#endif
