/* A step's keys. docs/scenarios.md lists them, and they are a contract. */
#include "result/day_step.h"

#include "grid/horizon.h"
#include "wire/solution.h"

#include <math.h>

typedef struct {
    int count;
    Tieline__StepRecord **records; /* of the areas that gave one */
    char missing[TL_TEXT_SIZE];    /* names the others */
} parts;

static int rank(tl_status status) {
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
    return rank(status) > rank(other);
}

static parts unpack(const tl_time_series *day, int step) {
    int areas = day->result.outcome.areas;
    parts p = {.records = TL_NEW(Tieline__StepRecord *, areas)};
    for (int k = 0; k < areas; k++) {
        tl_bytes bytes = step < day->logs[k].count ? day->logs[k].records[step] : (tl_bytes){0};
        Tieline__StepRecord *record = tieline__step_record__unpack(NULL, bytes.size, bytes.data);
        if (record && record->result && record->flows && record->area == k + 1 &&
            (unsigned)record->source <= TIELINE__STEP_RECORD__SOURCE__PLAN) {
            p.records[p.count++] = record;
        } else {
            tieline__step_record__free_unpacked(record, NULL);
            tl_text_append(p.missing, "%sarea %d", *p.missing ? ", " : "", k + 1);
        }
    }
    return p;
}

/* Agents may each be sure of an optimum, but not of the same solutions. The applied ones are then
 * only as good as their ties agree. */
static bool is_of_one_solution(const parts *p) {
    for (int k = 0; k < p->count; k++) {
        const Tieline__AreaResult *own = p->records[k]->result;
        for (size_t i = 0; i < own->n_links; i++) {
            int other = own->links[i]->neighbour - 1;
            if (other >= 0 && other < p->count &&
                p->records[other]->result->certificate != own->certificate) {
                return false;
            }
        }
    }
    return true;
}

static tl_status put_status(json_t *object, const parts *p) {
    const Tieline__StepRecord *worst = p->records[0];
    Tieline__StepRecord__Source source = TIELINE__STEP_RECORD__SOURCE__SOLVED;
    for (int k = 0; k < p->count; k++) {
        const Tieline__StepRecord *record = p->records[k];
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
    char reason[TL_TEXT_SIZE] = "";
    if (*p->missing && !tl_status_is_worse(status, TL_STATUS_DEGRADED)) {
        status = TL_STATUS_DEGRADED;
        tl_text_append(reason, "no result from %s", p->missing);
    } else if (status == TL_STATUS_OPTIMAL && !is_of_one_solution(p)) {
        status = TL_STATUS_APPROXIMATE;
        tl_text_append(reason, "the areas applied parts of different optimal solutions");
    } else if (status == TL_STATUS_TIMEOUT) {
        tl_text_append(reason, "area %d reached no verdict in time", worst->area);
    } else {
        tl_text_append(reason, "%s%s%s", worst->result->reason, *worst->result->remark ? "; " : "",
                       worst->result->remark);
    }
    tl_json_put_text(object, "status", tl_status_name(status));
    tl_json_put_text(object, "reason", reason);
    tl_json_put_text(object, "source", (const char *[]){"none", "solved", "plan"}[source]);
    return status;
}

static void put_work(json_t *object, const parts *p, tl_outcome *totals) {
    double solves = 0, mismatch = 0, cost = 0, horizon_cost = 0, imbalance = 0;
    for (int k = 0; k < p->count; k++) {
        const Tieline__StepRecord *record = p->records[k];
        const Tieline__AreaResult *result = record->result;
        tl_agent_summary *agent = &totals->agents[record->area - 1];
        agent->solves += result->solves;
        agent->messages += result->messages;
        agent->bytes += result->bytes;
        if (tl_status_is_worse((tl_status)result->status, agent->status)) {
            agent->status = (tl_status)result->status;
        }
        for (size_t i = 0; i < result->n_links; i++) {
            bool is_held = result->links[i]->state == TIELINE__LINK_STATE__LINK_STATE_SILENT;
            mismatch = fmax(mismatch, is_held ? 0 : result->links[i]->mismatch);
        }
        solves += (double)result->solves;
        cost += record->cost;
        horizon_cost += record->horizon_cost;
        imbalance = hypot(imbalance, record->imbalance_mw);
    }
    totals->mismatch = fmax(totals->mismatch, mismatch);
    tl_json_put_number(object, "rounds", solves / totals->areas);
    tl_json_put_number(object, "objective", cost);
    tl_json_put_number(object, "horizon_objective", horizon_cost);
    tl_json_put_number(object, "mismatch", mismatch);
    tl_json_put_number(object, "imbalance_local_mw", imbalance);
}

/* The paper's index (17), which counts each tie from both ends. `solution` has the from side's. */
static double coupled_imbalance_mw(const parts *p, const tl_solution *solution) {
    double sum = 0;
    for (int k = 0; k < p->count; k++) {
        const Tieline__Solution *flows = p->records[k]->flows;
        for (size_t i = 0; i < flows->n_ties; i++) {
            const tl_branch_result *from_side = tl_find_branch(solution, flows->ties[i]->row);
            double apart = from_side ? from_side->p_from_mw - flows->ties[i]->p_from_mw : 0;
            sum += 2 * apart * apart;
        }
    }
    return sqrt(sum);
}

/* A tie is shown as its from side told its neighbour, and not as that side's own solve had it. */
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

static void put_flows(json_t *object, const parts *p) {
    tl_solution solution = {0};
    for (int k = 0; k < p->count; k++) {
        prefer_ties(p->records[k]->flows);
        tl_solution_add_wire(&solution, p->records[k]->flows, p->records[k]->area);
    }
    tl_solution_sort(&solution);
    tl_json_put_buses(object, &solution);
    tl_json_put_branches(object, &solution);
    double load_mw = 0, shed_mw = 0;
    for (int i = 0; i < solution.bus_count; i++) {
        json_t *bus = json_array_get(json_object_get(object, "buses"), (size_t)i);
        tl_json_put_number(bus, "load_mw", solution.buses[i].load_mw);
        tl_json_put_number(bus, "shed_mw", solution.buses[i].shed_mw);
        load_mw += solution.buses[i].load_mw;
        shed_mw += solution.buses[i].shed_mw;
    }
    tl_json_put_number(object, "imbalance_coupled_mw", coupled_imbalance_mw(p, &solution));
    tl_json_put_number(object, "load_mw", load_mw);
    tl_json_put_number(object, "shed_mw", shed_mw);
    tl_json_put_number(object, "loss_mw", tl_solution_loss_mw(&solution));
    tl_solution_clear(&solution);
}

typedef struct {
    const Tieline__SetPoint *point;
    int area;
} device;

static int by_row(const void *left, const void *right) {
    const device *a = left, *b = right;
    return (a->point->row > b->point->row) - (a->point->row < b->point->row);
}

static void put_devices(json_t *object, const parts *p) {
    device *devices = NULL;
    int count = 0;
    for (int k = 0; k < p->count; k++) {
        for (size_t g = 0; g < p->records[k]->n_devices; g++) {
            *TL_APPEND(devices, count) = (device){p->records[k]->devices[g], p->records[k]->area};
        }
    }
    if (devices) {
        qsort(devices, (size_t)count, sizeof *devices, by_row);
    }
    json_t *generators = tl_json_put_array(object, "generators");
    json_t *storage = tl_json_put_array(object, "storage");
    for (int i = 0; i < count; i++) {
        const Tieline__SetPoint *point = devices[i].point;
        bool is_store = point->kind == TIELINE__DEVICE__KIND__STORAGE;
        json_t *item = tl_json_add_object(is_store ? storage : generators);
        tl_json_put_text(item, "name", point->name);
        tl_json_put_text(item, "kind", tl_device_kind_name((tl_device_kind)point->kind));
        tl_json_put_integer(item, "row", point->row);
        tl_json_put_bus(item, "bus", point->bus_id, point->bus_name);
        tl_json_put_integer(item, "area", devices[i].area);
        tl_json_put_number(item, "p_mw", point->p_mw);
        tl_json_put_number(item, "q_mvar", point->q_mvar);
        tl_json_put_number(item, "cost", point->cost);
        if (is_store) {
            tl_json_put_number(item, "soc", point->soc);
            tl_json_put_number(item, "overlap_mw", point->overlap_mw);
        } else {
            tl_json_put_number(item, "available_mw", point->available_mw);
        }
    }
    free(devices);
}

tl_status tl_time_series_put_step(const tl_time_series *day, int step, json_t *object,
                                  tl_outcome *totals) {
    parts p = unpack(day, step);
    tl_status status = TL_STATUS_FAILED;
    tl_json_put_integer(object, "step", step);
    if (p.count > 0) {
        tl_json_put_number(object, "hours", p.records[0]->period_h);
        status = put_status(object, &p);
    } else {
        tl_json_put_text(object, "status", tl_status_name(status));
        tl_json_put_text(object, "reason", "no agent's record of it can be read");
    }
    put_work(object, &p, totals);
    put_devices(object, &p);
    put_flows(object, &p);
    for (int k = 0; k < p.count; k++) {
        tieline__step_record__free_unpacked(p.records[k], NULL);
    }
    free(p.records);
    return status;
}
