#include "model/outcome.h"

#include <stdlib.h>

const char *tl_status_name(tl_status status) {
    static const char *const names[] = {"running", "optimal", "degraded",   "infeasible",
                                        "timeout", "failed",  "approximate"};
    return (unsigned)status < TL_STATUS_COUNT ? names[status] : "unknown";
}

void tl_solution_clear(tl_solution *solution) {
    free(solution->buses);
    free(solution->generators);
    free(solution->branches);
    free(solution->ties);
    *solution = (tl_solution){0};
}

void tl_outcome_clear(tl_outcome *outcome) {
    tl_solution_clear(&outcome->solution);
    for (int k = 0; outcome->agents && k < outcome->areas; k++) {
        free(outcome->agents[k].trace);
    }
    free(outcome->agents);
    free(outcome->trace);
    *outcome = (tl_outcome){0};
}
