/* From a step's solve to its set-points, and from those to the next step's state. */
#include <math.h>

#include "base/clamp.h"
#include "dispatch/planned.h"
#include "dispatch/receding.h"
#include "grid/horizon.h"
#include "grid/lookup.h"
#include "model/model.h"
#include "peer/shift.h"
#include "wire/pack.h"
#include "wire/solution.h"

enum {
    RECORD_VERSION = 1
};

bool tl_status_has_plan(tl_status status) {
    return status != TL_STATUS_RUNNING && status != TL_STATUS_INFEASIBLE &&
           status != TL_STATUS_TIMEOUT && status != TL_STATUS_FAILED;
}

static Tieline__BranchResult **select_branches(Tieline__BranchResult *const *all, size_t count,
                                               int period, size_t *selected) {
    Tieline__BranchResult **chosen = TL_NEW(Tieline__BranchResult *, count);
    for (size_t i = 0; i < count; i++) {
        if (all[i]->period == period) {
            /* Through its packed form, so that the copy owns every field. */
            tl_bytes bytes = tl_pack(&all[i]->base);
            chosen[(*selected)++] = tieline__branch_result__unpack(NULL, bytes.size, bytes.data);
            free(bytes.data);
        }
    }
    return chosen;
}

/* What a feeder's bus draws depends on its voltages, so it is the plan's. */
static void take_phases(const tl_bus *own, const Tieline__BusResult *planned, tl_bus_result *bus) {
    TL_COPY(bus->name, own->phases->name, TL_LABEL_SIZE);
    bus->kv_base = own->base_kv;
    bool is_planned =
        planned && planned->n_node_vm == TL_PHASES && planned->n_node_va_deg == TL_PHASES;
    for (int node = 0; node < TL_PHASES; node++) {
        bus->node_vm[node] = is_planned ? planned->node_vm[node] : NAN;
        bus->node_va_deg[node] = is_planned ? planned->node_va_deg[node] : NAN;
    }
    bus->load_mw = is_planned ? planned->load_mw : bus->load_mw;
}

/* The plan's `period`, if there is a plan, under the job's present loads. */
static Tieline__Solution *select_flows(const tl_area *area, const Tieline__Solution *plan,
                                       int period) {
    tl_solution loads = {0};
    for (int i = 0; i < area->own_bus_count; i++) {
        const tl_bus *own = &area->grid.buses[i];
        const Tieline__BusResult *bus = plan ? plan->buses[period * area->own_bus_count + i] : NULL;
        double load_mw = own->is_dead ? 0 : tl_load_at(&area->grid, 0, i).mw;
        *TL_APPEND(loads.buses, loads.bus_count) =
            (tl_bus_result){.id = own->id,
                            .row = own->row,
                            .vm = bus ? bus->vm : NAN,
                            .va_deg = bus ? bus->va_deg : NAN,
                            .lmp = bus ? bus->lmp : NAN,
                            .lmp_q = bus ? bus->lmp_q : NAN,
                            .load_mw = load_mw,
                            .shed_mw = bus ? fmin(bus->shed_mw, fmax(0, load_mw)) : 0};
        if (own->phases) {
            take_phases(own, bus, &loads.buses[i]);
        }
    }
    Tieline__Solution *flows = tl_solution_to_wire(&loads);
    tl_solution_clear(&loads);
    if (plan) {
        TL_FREE(flows->branches, flows->ties);
        flows->branches =
            select_branches(plan->branches, plan->n_branches, period, &flows->n_branches);
        flows->ties = select_branches(plan->ties, plan->n_ties, period, &flows->n_ties);
    }
    return flows;
}

static Tieline__SetPoint *select_set_point(const tl_grid *grid, int g,
                                           const Tieline__GeneratorResult *planned) {
    const tl_device *device = &grid->horizon.devices[g];
    Tieline__SetPoint *point = TL_NEW(Tieline__SetPoint, 1);
    tieline__set_point__init(point);
    point->row = grid->generators[g].row;
    point->name = tl_strdup(device->name);
    point->kind = (Tieline__Device__Kind)device->kind;
    point->bus_id = grid->buses[grid->generators[g].bus].id;
    if (tl_grid_is_feeder(grid)) {
        point->bus_name = tl_strdup(tl_label_of(grid, grid->generators[g].bus).text);
    }
    point->available_mw = tl_offer_at(grid, 0, g).p_max_mw;
    if (planned) {
        point->p_mw = planned->p_mw;
        point->q_mvar = planned->q_mvar;
        point->overlap_mw = planned->overlap_mw;
    } else {
        /* Reactive power is what holds the voltages up, and it drains no battery. */
        point->p_mw =
            device->kind == TL_DEVICE_STORAGE || isnan(device->last_mw) ? 0 : device->last_mw;
        point->q_mvar = isnan(device->last_mvar) ? 0 : device->last_mvar;
    }
    return point;
}

/* Takes `result`, and `agreed` if there is such a plan. */
static Tieline__StepRecord *decide(tl_receding *receding, const tl_job *job,
                                   Tieline__AreaResult *result, Tieline__Solution *agreed) {
    const tl_grid *grid = &job->area.grid;
    Tieline__StepRecord *record = TL_NEW(Tieline__StepRecord, 1);
    tieline__step_record__init(record);
    record->version = RECORD_VERSION;
    record->run = receding->run->id;
    record->area = job->area.id;
    record->step = receding->step;
    record->period_h = grid->horizon.period_h;
    record->result = result;
    record->horizon_cost = agreed ? agreed->objective * record->period_h : NAN;
    if (agreed) {
        tieline__solution__free_unpacked(receding->plan, NULL);
        receding->plan = agreed;
        receding->plan_step = receding->step;
    }
    int64_t age = receding->step - receding->plan_step;
    const Tieline__Solution *plan =
        age >= 0 && age < grid->horizon.period_count ? receding->plan : NULL;
    record->source = agreed ? TIELINE__STEP_RECORD__SOURCE__SOLVED
                     : plan ? TIELINE__STEP_RECORD__SOURCE__PLAN
                            : TIELINE__STEP_RECORD__SOURCE__NONE;
    record->flows = select_flows(&job->area, plan, plan ? (int)age : 0);
    record->devices = TL_NEW(Tieline__SetPoint *, grid->generator_count);
    for (int g = 0; g < grid->generator_count; g++) {
        record->devices[record->n_devices++] = select_set_point(
            grid, g, plan ? plan->generators[age * grid->generator_count + g] : NULL);
    }
    return record;
}

static Tieline__AreaResult *new_result(const tl_job *job, tl_status status, const char *reason) {
    Tieline__AreaResult *result = TL_NEW(Tieline__AreaResult, 1);
    tieline__area_result__init(result);
    result->job = job->id;
    result->area = job->area.id;
    result->status = (Tieline__Status)status;
    result->reason = tl_strdup(reason);
    return result;
}

/* Notes the plan's voltage at each tie whose neighbour had a say in it. */
static void note_agreed_voltages(tl_receding *receding, const Tieline__AreaResult *result,
                                 const Tieline__Solution *plan) {
    const tl_area *area = &receding->run->area;
    for (size_t i = 0; i < result->n_links; i++) {
        const Tieline__LinkStatus *status = result->links[i];
        for (const tl_area_link *link = area->links; link < area->links + area->link_count;
             link++) {
            bool is_agreed = link->neighbour == status->neighbour &&
                             status->state != TIELINE__LINK_STATE__LINK_STATE_SILENT;
            for (int t = 0; is_agreed && t < link->tie_count; t++) {
                double vm = tl_planned_voltage(plan->buses[tl_own_end(area, link->ties[t])], 0);
                receding->agreed_vm[link->ties[t]] = isfinite(vm) ? vm : 0;
            }
        }
    }
}

Tieline__StepRecord *tl_receding_decide(tl_receding *receding, const tl_job *job,
                                        const tl_peer *peer, tl_time now) {
    if (!peer) {
        return decide(receding, job, new_result(job, TL_STATUS_FAILED, "the step was not solved"),
                      NULL);
    }
    tl_bytes packed = tl_peer_result(peer, false, now);
    Tieline__AreaResult *result = tieline__area_result__unpack(NULL, packed.size, packed.data);
    free(packed.data);
    if (tl_peer_status(peer) == TL_STATUS_RUNNING) {
        result->status = TIELINE__STATUS__STATUS_TIMEOUT;
    }
    bool is_alone = tl_peer_has_solved_alone(peer);
    Tieline__Solution *agreed =
        is_alone || tl_status_has_plan(tl_peer_status(peer)) ? tl_peer_plan(peer) : NULL;
    if (agreed) {
        free(receding->links.data);
        receding->links = tl_peer_checkpoint(peer);
    }
    if (agreed && !is_alone) {
        note_agreed_voltages(receding, result, agreed);
    }
    Tieline__StepRecord *record = decide(receding, job, result, agreed);
    record->alone = is_alone;
    return record;
}

Tieline__StepRecord *tl_receding_decide_central(tl_receding *receding, const tl_job *job,
                                                const tl_outcome *outcome) {
    Tieline__AreaResult *result = new_result(job, outcome->status, outcome->reason);
    result->solves = 1;
    bool has_plan = tl_status_has_plan(outcome->status);
    return decide(receding, job, result, has_plan ? tl_solution_to_wire(&outcome->solution) : NULL);
}

/* A battery follows the net output alone, and stops at its bounds. One that is past a bound is only
 * kept from going further. */
static double within_bounds(const tl_storage *s, double p_mw, double hours) {
    double idle = tl_storage_after(s, 0, hours), full_mw = s->capacity_mwh / hours;
    return tl_clamp(p_mw, -fmax(0, s->soc_max - idle) * full_mw / s->charge_efficiency,
                    fmax(0, idle - s->soc_min) * full_mw * s->discharge_efficiency);
}

static void apply_set_point(const tl_job *job, bool has_reactive, int g, Tieline__SetPoint *point) {
    const tl_grid *grid = &job->area.grid;
    const tl_generator *generator = &grid->generators[g];
    const tl_storage *storage = tl_storage_of(grid, g);
    tl_offer offer = tl_offer_at(grid, 0, g);
    double hours = grid->horizon.period_h;
    point->is_off =
        grid->buses[generator->bus].is_dead || grid->horizon.devices[g].is_out_of_service;
    if (point->is_off) {
        point->p_mw = point->q_mvar = point->available_mw = point->cost = 0;
        point->soc = storage ? tl_storage_after(storage, 0, hours) : 0;
        return;
    }
    double p_mw = tl_clamp(point->p_mw, generator->p_min_mw, offer.p_max_mw), per_hour = 0;
    if (storage) {
        p_mw = within_bounds(storage, p_mw, hours);
        point->soc = tl_clamp(tl_storage_after(storage, p_mw, hours), 0, 1);
        per_hour += storage->wear_cost * fabs(p_mw);
    }
    if (has_reactive) {
        point->q_mvar = tl_clamp(point->q_mvar, generator->q_min_mvar, generator->q_max_mvar);
        per_hour += tl_cost_at(&generator->q_cost, point->q_mvar);
    }
    per_hour += tl_cost_at(&generator->p_cost, p_mw) + offer.price * p_mw;
    point->p_mw = p_mw;
    point->cost = hours * (job->options.objective == TL_OBJECTIVE_LOSS ? p_mw : per_hour);
}

/* The area's part of the paper's index (18). */
static double imbalance_mw(const tl_area *area, const Tieline__StepRecord *record) {
    const tl_grid *grid = &area->grid;
    const Tieline__Solution *flows = record->flows;
    double *surplus = TL_NEW(double, grid->bus_count), sum = 0;
    tl_lookup lookup = tl_lookup_make(grid);
    for (size_t i = 0; i < flows->n_branches + flows->n_ties; i++) {
        bool is_tie = i >= flows->n_branches;
        const Tieline__BranchResult *branch =
            is_tie ? flows->ties[i - flows->n_branches] : flows->branches[i];
        int from = tl_lookup_find(&lookup, branch->from_id);
        int to = tl_lookup_find(&lookup, branch->to_id);
        if (from >= 0 && to >= 0 && (is_tie || to < area->own_bus_count)) {
            surplus[from] -= branch->p_from_mw;
            surplus[to] -= branch->p_to_mw;
        }
    }
    for (int g = 0; g < grid->generator_count; g++) {
        surplus[grid->generators[g].bus] += record->devices[g]->p_mw;
    }
    for (int i = 0; i < area->own_bus_count; i++) {
        const Tieline__BusResult *bus = flows->buses[i];
        double left =
            surplus[i] + bus->shed_mw - bus->load_mw - grid->buses[i].shunt_mw * bus->vm * bus->vm;
        sum += left * left;
    }
    TL_FREE(surplus, lookup.entries);
    return sqrt(sum);
}

void tl_receding_apply(tl_receding *receding, const tl_job *job, Tieline__StepRecord *record) {
    const tl_grid *grid = &job->area.grid;
    const tl_model *model = tl_model_named(job->options.model);
    record->cost = 0;
    for (int g = 0; g < grid->generator_count; g++) {
        Tieline__SetPoint *point = record->devices[g];
        apply_set_point(job, tl_model_has_voltages(model), g, point);
        record->cost += point->cost;
        receding->soc[g] = point->soc;
        /* A set-point that no plan chose would tie the next ramp to a guess. */
        bool is_guess = record->source == TIELINE__STEP_RECORD__SOURCE__NONE &&
                        isnan(grid->horizon.devices[g].last_mw);
        receding->last_mw[g] = is_guess ? NAN : point->p_mw;
        receding->last_mvar[g] = is_guess ? grid->horizon.devices[g].last_mvar : point->q_mvar;
    }
    for (size_t i = 0; i < record->flows->n_buses; i++) {
        record->cost +=
            record->flows->buses[i]->shed_mw * grid->horizon.shed_price * record->period_h;
    }
    record->imbalance_mw = imbalance_mw(&job->area, record);
    receding->step = record->step + 1;
}
