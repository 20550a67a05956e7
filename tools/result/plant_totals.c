#include "result/plant_totals.h"

#include "base/memory.h"

/* A dispatch that rests on a limit meets it only to the agents' tolerance. A step counts as beyond
 * the limit from these on, which are also less than a meter can tell. */
static const double NOTABLE_VIOLATION_PU = 1e-3, NOTABLE_OVERLOAD = 0.01;

tl_plant_totals tl_plant_totals_of(const tl_plant_history *history, double period_h) {
    tl_plant_totals totals = {.vm_min = NAN, .vm_max = NAN, .loading = NAN};
    for (int i = 0; i < history->state_count; i++) {
        const tl_plant_state *state = &history->states[i];
        if (state->failure) {
            totals.steps_failed++;
            totals.cost = NAN;
            continue;
        }
        totals.vm_min = fmin(totals.vm_min, state->vm_min.value);
        totals.vm_max = fmax(totals.vm_max, state->vm_max.value);
        totals.loading = fmax(totals.loading, state->loading.value);
        totals.violation_pu = fmax(totals.violation_pu, state->violation_pu);
        totals.overload = fmax(totals.overload, state->overload);
        totals.violation_pu_h += state->violation_pu * period_h;
        totals.overload_h += state->overload * period_h;
        totals.shed_mwh += state->shed_mw * period_h;
        totals.unserved_mwh += state->unserved_mw * period_h;
        totals.cost += state->cost_per_h * period_h;
        totals.steps_out_of_band += state->violation_pu > NOTABLE_VIOLATION_PU;
        totals.steps_overloaded += state->overload > NOTABLE_OVERLOAD;
    }
    return totals;
}

static void warn_of(tl_warnings *warnings, int steps, const char *what) {
    if (steps > 0) {
        char text[TL_TEXT_SIZE] = "";
        tl_text_append(text, "at %d step%s, %s", steps, steps == 1 ? "" : "s", what);
        *TL_APPEND(warnings->texts, warnings->count) = tl_strdup(text);
    }
}

void tl_plant_warn(const tl_plant_history *history, double period_h, tl_warnings *warnings) {
    tl_plant_totals totals = tl_plant_totals_of(history, period_h);
    char band[TL_TEXT_SIZE] = "", rating[TL_TEXT_SIZE] = "";
    tl_text_append(band, "the plant's voltages were outside their band, by up to %.4f p.u.",
                   totals.violation_pu);
    tl_text_append(rating, "a branch of the plant was overloaded, to at most %.0f%% of its rating",
                   100 * totals.loading);
    warn_of(warnings, totals.steps_out_of_band, band);
    warn_of(warnings, totals.steps_overloaded, rating);
    warn_of(warnings, totals.steps_failed,
            "the plant's power flow did not converge, so the totals leave out its state");
}

void tl_plant_history_clear(tl_plant_history *history) {
    for (int i = 0; i < history->state_count; i++) {
        tl_plant_state_clear(&history->states[i]);
    }
    free(history->states);
    *history = (tl_plant_history){0};
}
