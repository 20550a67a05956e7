/* One area's receding-horizon dispatch (Ananduta et al. 2021, Algorithm 1). It does no I/O and
 * reads no clock. A step goes:
 *
 *     tl_receding_job      the horizon from here on; readings may be written over it
 *     tl_receding_peer     solve it with the neighbours
 *     tl_receding_decide   the set-points, from that solve or else from the last plan
 *     tl_receding_apply    carry the state on, by those set-points or by others */
#ifndef TL_DISPATCH_RECEDING_H
#define TL_DISPATCH_RECEDING_H

#include "peer/peer.h"
#include "roll.pb-c.h"

typedef struct {
    const tl_job *run;                 /* its area's horizon is the whole scenario */
    int64_t step;                      /* the next to be applied; its owner may move it on */
    double *soc, *last_mw, *last_mvar; /* per generator */
    double *agreed_vm;                 /* per branch, as in tl_branch; it is not saved */

    int64_t plan_step;
    Tieline__Solution *plan; /* the last agreed; NULL if none */
    tl_bytes links;          /* the checkpoint that goes with it */
} tl_receding;

/* The packed StepRecords of one area, from step 0 on. Start from {0}. */
typedef struct {
    int count;
    tl_bytes *records;
} tl_step_log;

/* Copies the record. */
void tl_step_log_add(tl_step_log *log, tl_bytes record);
void tl_step_log_clear(tl_step_log *log);

/* Whether the job's horizon and its options go together, or it has neither. */
bool tl_receding_check(const tl_job *run, tl_error *error);

/* `run` must have passed that check, and outlive `receding`. */
void tl_receding_init(tl_receding *receding, const tl_job *run);
void tl_receding_clear(tl_receding *receding);

/* A step's job has the run's id plus one plus the step, so a message tells its step. */
uint64_t tl_receding_job_id(uint64_t run, int64_t step);

/* The period of the run's profiles that a step has. */
int tl_receding_period(const tl_job *run, int64_t step);

/* The present step's data, with every branch of the area, open or closed. The caller clears
 * `job->area`. */
void tl_receding_data(const tl_receding *receding, tl_job *job);

/* The same as a job that can be solved, with each switch where the run has it. */
void tl_receding_job(const tl_receding *receding, tl_job *job);

/* Copies a job that has a horizon. The caller clears `to->area`. */
void tl_job_copy(const tl_job *from, tl_job *to);

/* A peer for that job, started from the last plan. NULL if the job's values are unsound. */
tl_peer *tl_receding_peer(const tl_receding *receding, const tl_job *job, uint64_t incarnation,
                          tl_time now, tl_error *error);

/* Whether a solve that ends so gives a plan to follow. */
bool tl_status_has_plan(tl_status status);

/* Ends the step's solve, as `timeout` if it has no verdict. `peer` is NULL if there was none.
 * Release the record with tieline__step_record__free_unpacked. */
Tieline__StepRecord *tl_receding_decide(tl_receding *receding, const tl_job *job,
                                        const tl_peer *peer, tl_time now);

/* The same after a central solve of the job. */
Tieline__StepRecord *tl_receding_decide_central(tl_receding *receding, const tl_job *job,
                                                const tl_outcome *outcome);

/* Clamps the record's set-points to what each device can do, fills in the costs, states of charge
 * and imbalance that follow from them, and moves to the next step. */
void tl_receding_apply(tl_receding *receding, const tl_job *job, Tieline__StepRecord *record);

/* A packed RollState, which the caller frees. `log` may be NULL, here and below. */
tl_bytes tl_receding_save(const tl_receding *receding, const tl_step_log *log);

/* Takes up a state of the same run and area. On failure nothing is changed. */
bool tl_receding_restore(tl_receding *receding, tl_step_log *log, tl_bytes saved, tl_error *error);

#endif
