#include "result/step.h"

#include "base/memory.h"
#include "wire/solution.h"

#include <assert.h>
#include <math.h>

static int severity(tl_status status) {
    static const tl_status order[] = {TL_STATUS_OPTIMAL,  TL_STATUS_APPROXIMATE,
                                      TL_STATUS_DEGRADED, TL_STATUS_TIMEOUT,
                                      TL_STATUS_FAILED,   TL_STATUS_INFEASIBLE};
    int at = 0;
    while (at < (int)(sizeof order / sizeof *order) && order[at] != status) {
        at++;
    }
    return at;
}

bool tl_status_is_worse(tl_status status, tl_status other) {
    return severity(status) > severity(other);
}

/* Appends to `missing` the areas that have no readable record of the step. */
static void unpack(const tl_step_log *logs, int area_count, int index, tl_merged_step *step,
                   char *missing) {
    step->records = TL_NEW(Tieline__StepRecord *, area_count);
    for (int k = 0; k < area_count; k++) {
        tl_bytes bytes = index < logs[k].count ? logs[k].records[index] : (tl_bytes){0};
        Tieline__StepRecord *record = tieline__step_record__unpack(NULL, bytes.size, bytes.data);
        if (record && record->result && record->flows && record->area == k + 1 &&
            (unsigned)record->source <= TIELINE__STEP_RECORD__SOURCE__PLAN) {
            step->records[step->record_count++] = record;
        } else {
            tieline__step_record__free_unpacked(record, NULL);
            tl_text_append(missing, "%sarea %d", *missing ? ", " : "", k + 1);
        }
    }
}

/* Each agent may have certified an optimum, and yet not the same one as its neighbours. The
 * set-points that they applied then fit together only as well as their tie flows agree. */
static bool is_of_one_solution(const tl_merged_step *step) {
    for (int k = 0; k < step->record_count; k++) {
        const Tieline__AreaResult *own = step->records[k]->result;
        for (size_t i = 0; i < own->n_links; i++) {
            int other = own->links[i]->neighbour - 1;
            if (other >= 0 && other < step->record_count &&
                step->records[other]->result->certificate != own->certificate) {
                return false;
            }
        }
    }
    return true;
}

/* The step has the worst status of its areas. Among equals, one that knows the cause speaks. */
static void merge_status(tl_merged_step *step, const char *missing) {
    assert(step->record_count > 0);
    const Tieline__StepRecord *worst = step->records[0];
    Tieline__StepRecord__Source source = TIELINE__STEP_RECORD__SOURCE__SOLVED;
    for (int k = 0; k < step->record_count; k++) {
        const Tieline__StepRecord *record = step->records[k];
        const Tieline__AreaResult *result = record->result;
        bool knows_why = result->status == worst->result->status &&
                         (result->culprit == record->area || *result->remark);
        if (knows_why ||
            tl_status_is_worse((tl_status)result->status, (tl_status)worst->result->status)) {
            worst = record;
        }
        if (source != TIELINE__STEP_RECORD__SOURCE__NONE &&
            record->source != TIELINE__STEP_RECORD__SOURCE__SOLVED) {
            source = record->source;
        }
    }
    tl_status status = (tl_status)worst->result->status;
    char *reason = step->reason;
    if (*missing && !tl_status_is_worse(status, TL_STATUS_DEGRADED)) {
        status = TL_STATUS_DEGRADED;
        tl_text_append(reason, "no result from %s", missing);
    } else if (status == TL_STATUS_OPTIMAL && !is_of_one_solution(step)) {
        status = TL_STATUS_APPROXIMATE;
        tl_text_append(reason, "the areas applied parts of different optimal solutions");
    } else if (status == TL_STATUS_TIMEOUT) {
        tl_text_append(reason, "area %d reached no verdict in time", worst->area);
    } else {
        tl_text_append(reason, "%s%s%s", worst->result->reason, *worst->result->remark ? "; " : "",
                       worst->result->remark);
    }
    step->status = status;
    step->source = source;
}

static void merge_totals(tl_merged_step *step, int area_count) {
    double solves = 0;
    for (int k = 0; k < step->record_count; k++) {
        const Tieline__StepRecord *record = step->records[k];
        const Tieline__AreaResult *result = record->result;
        for (size_t i = 0; i < result->n_links; i++) {
            bool is_silent = result->links[i]->state == TIELINE__LINK_STATE__LINK_STATE_SILENT;
            step->mismatch = fmax(step->mismatch, is_silent ? 0 : result->links[i]->mismatch);
        }
        solves += (double)result->solves;
        step->cost += record->cost;
        step->horizon_cost += record->horizon_cost;
        step->imbalance_local_mw = hypot(step->imbalance_local_mw, record->imbalance_mw);
    }
    step->rounds = solves / area_count;
}

/* A tie shows the flow that its from side sent to the neighbour, which may differ from the flow in
 * that side's own solution. */
static void prefer_ties(Tieline__Solution *flows) {
    for (size_t i = 0; i < flows->n_branches; i++) {
        Tieline__BranchResult *branch = flows->branches[i];
        for (size_t t = 0; t < flows->n_ties; t++) {
            if (flows->ties[t]->row == branch->row) {
                const Tieline__BranchResult *tie = flows->ties[t];
                branch->p_from_mw = tie->p_from_mw;
                branch->q_from_mvar = tie->q_from_mvar;
                branch->p_to_mw = tie->p_to_mw;
                branch->q_to_mvar = tie->q_to_mvar;
            }
        }
        branch->period = 0;
    }
}

static void merge_flows(tl_merged_step *step) {
    for (int k = 0; k < step->record_count; k++) {
        prefer_ties(step->records[k]->flows);
        tl_solution_add_wire(&step->flows, step->records[k]->flows, step->records[k]->area);
    }
    tl_solution_sort(&step->flows);
    for (int i = 0; i < step->flows.bus_count; i++) {
        step->load_mw += step->flows.buses[i].load_mw;
        step->shed_mw += step->flows.buses[i].shed_mw;
    }
}

static int by_row(const void *left, const void *right) {
    const tl_step_device *a = left, *b = right;
    return (a->point->row > b->point->row) - (a->point->row < b->point->row);
}

static void merge_devices(tl_merged_step *step) {
    for (int k = 0; k < step->record_count; k++) {
        const Tieline__StepRecord *record = step->records[k];
        for (size_t g = 0; g < record->n_devices; g++) {
            *TL_APPEND(step->devices, step->device_count) =
                (tl_step_device){record->devices[g], record->area};
        }
    }
    if (step->devices) {
        qsort(step->devices, (size_t)step->device_count, sizeof *step->devices, by_row);
    }
}

tl_merged_step tl_merge_step(const tl_step_log *logs, int area_count, int index) {
    assert(area_count > 0 && index >= 0);
    tl_merged_step step = {.status = TL_STATUS_FAILED};
    char missing[TL_TEXT_SIZE] = "";
    unpack(logs, area_count, index, &step, missing);
    if (step.record_count > 0) {
        merge_status(&step, missing);
    } else {
        tl_text_append(step.reason, "no agent's record of it can be read");
    }
    merge_totals(&step, area_count);
    merge_devices(&step);
    merge_flows(&step);
    return step;
}

bool tl_merged_step_is_live(const tl_merged_step *step) {
    return step->record_count > 0 && step->records[0]->begins_unix_ms != 0;
}

void tl_merged_step_clear(tl_merged_step *step) {
    for (int k = 0; k < step->record_count; k++) {
        tieline__step_record__free_unpacked(step->records[k], NULL);
    }
    TL_FREE(step->records, step->devices);
    tl_solution_clear(&step->flows);
    *step = (tl_merged_step){0};
}
