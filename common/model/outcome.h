/* A solution is an operating point. An outcome is how a solve ended, with its solution if it has
 * one. Reading either needs no grid. */
#ifndef TL_MODEL_OUTCOME_H
#define TL_MODEL_OUTCOME_H

#include <stdint.h>

#include "base/error.h"
#include "grid/phases.h"
#include "model/relaxed/simplification.h"

/* The values are those of Status in result.proto. */
typedef enum {
    TL_STATUS_RUNNING, /* no verdict yet */
    TL_STATUS_OPTIMAL,
    TL_STATUS_DEGRADED,
    TL_STATUS_INFEASIBLE,
    TL_STATUS_TIMEOUT,
    TL_STATUS_FAILED,
    TL_STATUS_APPROXIMATE, /* a method has come to its own end, with no proof of an optimum */
} tl_status;

enum {
    TL_STATUS_COUNT = TL_STATUS_APPROXIMATE + 1,
    TL_PAPER_METRICS = 4,
};

const char *tl_status_name(tl_status status);

typedef struct {
    int id, row, area;
    double vm, va_deg;
    double lmp, lmp_q; /* per MWh and MVArh */
    int period;
    double load_mw, shed_mw; /* the load includes what is shed */
    /* Of a reference bus whose angle the method left free: where its island is to be rotated to. */
    bool is_free_reference;
    double reference_deg;
    /* Here and below, only a feeder's elements have a name and what follows it. A node that is not
     * there has NaN, and `vm` and `va_deg` are those of the first that is. */
    char name[TL_LABEL_SIZE];
    double kv_base, node_vm[TL_PHASES], node_va_deg[TL_PHASES];
} tl_bus_result;

typedef struct {
    int row, bus_id, area;
    double p_mw, q_mvar;
    int period;
    double cost; /* per hour */
    /* Of a battery: the state of charge after the period, and the power that the solution both
     * charges and discharges, which no real battery can. */
    double soc, overlap_mw;
    char name[TL_LABEL_SIZE], bus_name[TL_LABEL_SIZE];
    double node_p_mw[TL_PHASES], node_q_mvar[TL_PHASES];
} tl_generator_result;

typedef struct {
    int row, from_id, to_id;
    double p_from_mw, q_from_mvar, p_to_mw, q_to_mvar; /* into the branch at each end */
    double rate_mva;                                   /* infinite without a limit */
    int period;
    /* Of a relaxation: the angle of the from bus less that of the to bus (NaN on a frozen tie), and
     * the power that the branch absorbs beyond what its flow accounts for. */
    double angle_deg, excess_pu;
    char name[TL_LABEL_SIZE], from_name[TL_LABEL_SIZE], to_name[TL_LABEL_SIZE];
    double tap; /* of a regulator; else 0 */
    /* Under `sdp`: the current that enters at each node of the from bus. */
    double node_amps[TL_PHASES], node_amps_deg[TL_PHASES];
    /* In a live step on a feeder: the power that enters at each node of tl_own_end. */
    bool has_node_flows;
    double node_p_mw[TL_PHASES], node_q_mvar[TL_PHASES];
} tl_branch_result;

/* The elements in service, each list in the order of the file's rows. Over a horizon the
 * lists go period by period, and the objective is the sum of the periods' costs per hour. */
typedef struct {
    double objective;
    bool is_relaxed;
    int bus_count, generator_count, branch_count;
    tl_bus_result *buses;
    tl_generator_result *generators;
    tl_branch_result *branches;
    /* Of an area's own solution only: every tie as this side sees it, link by link. */
    int tie_count;
    tl_branch_result *ties;
    /* Under `sdp`. Until tl_relaxation_judge, the angles of a feeder's voltages and currents are
     * against the first node of their bus. */
    bool has_rank;
    double rank_ratio; /* the greatest of any line */
    int simplified[TL_SIMPLIFICATION_COUNT];
} tl_solution;

/* Where one round left the fleet, or one agent. `test` is the method's first metric, or NaN. */
typedef struct {
    double mismatch, price_mismatch, objective, test;
} tl_round;

typedef struct {
    int area;
    tl_status status; /* TL_STATUS_FAILED for an agent that gave no result */
    uint64_t solves, messages, bytes, dropped;
    int trace_count;
    tl_round *trace; /* if the options asked for it */
} tl_agent_summary;

/* How far a relaxed solution is from one of the AC equations. */
typedef struct {
    bool is_exact;    /* else the objective is a lower bound, and the buses have no angles */
    double excess_pu; /* the greatest of any branch */
    double loop_deg;  /* the most by which the angles around a loop fail to close */
} tl_relaxation;

/* Something that a method's paper reports. */
typedef struct {
    char name[32]; /* empty if there is none */
    double value;
} tl_paper_metric;

typedef struct {
    tl_status status;
    char reason[TL_TEXT_SIZE];
    /* Empty if there is nothing to show. Under `degraded` it lacks the areas that gave none. */
    tl_solution solution;
    tl_relaxation relaxation; /* if the solution is relaxed */
    int areas;
    tl_agent_summary *agents; /* one per area; NULL for a central solve */
    double rounds, mismatch;
    uint64_t messages, bytes;
    int iterations;           /* of a central solve or a power flow */
    int steps;                /* of a scenario under way: how many every agent has applied */
    double simulated_seconds; /* virtual time, under the simulator */
    /* Of a published method, counted as in its paper since the last restart or silent link: the
     * iterations made, and the first at which all agents passed its stopping test, or 0. */
    uint32_t paper_iterations, iterations_to_test;
    tl_paper_metric metrics[TL_PAPER_METRICS];
    int trace_count;
    tl_round *trace; /* if the options asked for it */
} tl_outcome;

/* Both free what the value holds and zero it. */
void tl_solution_clear(tl_solution *solution);
void tl_outcome_clear(tl_outcome *outcome);

#endif
