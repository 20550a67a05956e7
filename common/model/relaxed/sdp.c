/* The branch-flow semidefinite relaxation (Laterre 2016, (2.10)). The solver has no such cones, so
 * this model builds no program: method `branchflow` works on the network of radial.h. */
#include "model/boundary.h"
#include "model/relaxed/simplification.h"

const tl_simplification_words tl_simplifications[] = {
    [TL_SIMPLIFIED_SOURCE] = {"source", "sources hold their bus's voltage, with no impedance"},
    [TL_SIMPLIFIED_TRANSFORMER] = {"transformer", "transformers with a winding between phases "
                                                  "are lines behind their no-load ratio"},
    [TL_SIMPLIFIED_REGULATOR] = {"regulator", "regulators keep their tap, as a fixed ratio"},
    [TL_SIMPLIFIED_SHORT] = {"short", "switches and other branches of under 1e-4 p.u. have no "
                                      "impedance"},
    [TL_SIMPLIFIED_DELTA] = {"delta", "powers between two phases are shared out as at the no-load "
                                      "voltages"},
    [TL_SIMPLIFIED_LOAD_MODEL] = {"load_law",
                                  "loads of neither constant power nor constant impedance "
                                  "are a mix of the two"},
    [TL_SIMPLIFIED_BAND] = {"load_band", "loads keep their model outside vminpu to vmaxpu"},
};

static tl_branch_flow tie_flow(const tl_branch *branch, const double *entries) {
    (void)branch;
    return (tl_branch_flow){CMPLX(entries[0], entries[1]), CMPLX(entries[2], entries[3])};
}

static const tl_branch_flow_model BRANCH_FLOW = {.tie_size = 4, .tie_flow = tie_flow};

const tl_model tl_model_sdp = {.name = "sdp",
                               .parts = 2,
                               .for_feeders = &tl_model_sdp,
                               .boundary = &tl_branch_flow_boundary,
                               .branch_flow = &BRANCH_FLOW};
