/* What a live job adds to the simulator: each agent's controller and readings, and the wiring
 * between them and the plant. `now` is the simulator's virtual time. */
#ifndef TL_SIM_CLOSED_LOOP_H
#define TL_SIM_CLOSED_LOOP_H

#include "dispatch/controller.h"
#include "result/plant_totals.h"

/* The virtual time at which the solve of step 0 opens. The agents have started by then. */
#define TL_FIRST_SOLVE_MS 1000.0

typedef struct tl_closed_loop tl_closed_loop;

/* `jobs` are live ones, one per area, and `logs` gets each area's records by their step. `history`
 * says whether the loop is open, and gets each step's settled state. All must outlive the loop.
 * NULL if the jobs' timetable does not fit. */
tl_closed_loop *tl_closed_loop_new(const tl_job *jobs, int area_count, const tl_plant_file *file,
                                   tl_plant_history *history, tl_step_log *logs, tl_error *error);

/* Every agent must have been stopped. Takes NULL. */
void tl_closed_loop_free(tl_closed_loop *loop);

/* The time at which the last step ends. */
tl_time tl_closed_loop_end(const tl_closed_loop *loop);

/* `saved` is what tl_closed_loop_save gave, or empty. The runner must live until the agent stops.
 */
void tl_closed_loop_start_agent(tl_closed_loop *loop, int area, tl_runner *runner, tl_bytes saved,
                                tl_time now);
void tl_closed_loop_stop_agent(tl_closed_loop *loop, int area);

/* What the agent's store holds. The caller frees it. */
tl_bytes tl_closed_loop_save(const tl_closed_loop *loop, int area);

/* Does what is due for the agent, and returns when more will be. */
tl_time tl_closed_loop_advance(tl_closed_loop *loop, int area, tl_time now);

/* Whether the agent's runner is to be driven. */
bool tl_closed_loop_is_solving(const tl_closed_loop *loop, int area, tl_time now);

/* Lets the plant run on by itself. */
void tl_closed_loop_run_plant(tl_closed_loop *loop, tl_time until);

#endif
