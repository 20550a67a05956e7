/* What a live step found of the grid, as JSON and as the tables of `tieline status`. */
#include "cli/live.h"
#include "dispatch/signal.h"
#include "result/live_json.h"

#include <math.h>

/* Returns the sum, in MW. */
static double put_loads(json_t *list, Tieline__LostLoad *const *loads, size_t count) {
    double sum = 0;
    for (size_t i = 0; i < count; i++) {
        json_t *load = tl_json_add_object(list);
        tl_json_put_integer(load, "bus", loads[i]->bus_id);
        tl_json_put_number(load, "mw", loads[i]->mw);
        tl_json_put_number(load, "mvar", loads[i]->mvar);
        sum += loads[i]->mw;
    }
    return sum;
}

json_t *tl_live_step_json(const Tieline__StepRecord *record) {
    json_t *step = json_object();
    tl_json_put_integer(step, "step", record->step);
    tl_json_put_number(step, "load_scale", record->load_scale != 0 ? record->load_scale : 1);
    tl_json_put_integer(step, "refused_inputs",
                        tl_add_inputs(tl_json_put_array(step, "inputs"), record));
    tl_add_violations(tl_json_put_array(step, "violations"), record);
    tl_json_put_number(
        step, "shed_mw",
        put_loads(tl_json_put_array(step, "shedding"), record->shedding, record->n_shedding));
    tl_json_put_number(
        step, "unserved_mw",
        put_loads(tl_json_put_array(step, "unserved"), record->unserved, record->n_unserved));
    json_t *rows = tl_json_put_array(step, "open_branches");
    for (size_t i = 0; i < record->n_open_rows; i++) {
        json_array_append_new(rows, json_integer(record->open_rows[i]));
    }
    return step;
}

static const json_t *last_step_of(const json_t *agents, size_t k) {
    return json_object_get(json_object_get(json_array_get(agents, k), "live"), "last_step");
}

static void print_number(const json_t *object, const char *key) {
    double value = tl_json_number(object, key);
    if (isnan(value)) {
        printf(" %10s", "-");
    } else {
        printf(" %10.5g", value);
    }
}

static void print_summaries(const json_t *agents) {
    const char *title =
        "\nArea  Last step  Refused  Violations Load scale    Shed MW  Unserved MW  "
        "Open branches\n";
    for (size_t k = 0; k < json_array_size(agents); k++) {
        const json_t *step = last_step_of(agents, k);
        if (!json_is_object(step)) {
            continue;
        }
        printf("%s%4zu %10.0f %8.0f %11zu %10.3f %10.4f %12.4f ", title, k + 1,
               tl_json_number(step, "step"), tl_json_number(step, "refused_inputs"),
               json_array_size(json_object_get(step, "violations")),
               tl_json_number(step, "load_scale"), tl_json_number(step, "shed_mw"),
               tl_json_number(step, "unserved_mw"));
        const json_t *rows = json_object_get(step, "open_branches");
        for (size_t i = 0; i < json_array_size(rows); i++) {
            printf(" %lld", json_integer_value(json_array_get(rows, i)));
        }
        puts(json_array_size(rows) ? "" : " -");
        title = "";
    }
}

/* Whether it measures the outcome of a dispatch, where other inputs are its data. */
static bool is_outcome(const char *name) {
    tl_signal signal;
    tl_error ignored;
    return tl_signal_parse(name, &signal, &ignored) &&
           (signal.quantity == TL_QUANTITY_VM_PU || signal.quantity == TL_QUANTITY_P_MW ||
            signal.quantity == TL_QUANTITY_Q_MVAR);
}

/* Data that was simply used is left to the JSON. */
static bool print_input(const char *title, size_t area, const json_t *input) {
    const char *verdict = tl_json_text(input, "verdict"), *reason = tl_json_text(input, "reason");
    if (strcmp(verdict, "used") == 0 && !is_outcome(tl_json_text(input, "signal"))) {
        return false;
    }
    printf("%s%4zu  %-40s", title, area, tl_json_text(input, "signal"));
    print_number(input, "measured");
    print_number(input, "planned");
    print_number(input, "offset");
    printf("  %s%s%s\n", verdict, *reason ? ": " : "", reason);
    return true;
}

static bool print_violation(const char *title, size_t area, const json_t *violation) {
    printf("%s%4zu  %-40s", title, area, tl_json_text(violation, "signal"));
    print_number(violation, "value");
    print_number(violation, "limit");
    printf("  %s\n",
           json_is_true(json_object_get(violation, "measured")) ? "measured" : "expected");
    return true;
}

/* `print_row` returns whether it printed the title and a row. */
static void print_list(const json_t *agents, const char *key, const char *title,
                       bool (*print_row)(const char *title, size_t area, const json_t *item)) {
    for (size_t k = 0; k < json_array_size(agents); k++) {
        const json_t *items = json_object_get(last_step_of(agents, k), key);
        for (size_t i = 0; i < json_array_size(items); i++) {
            title = print_row(title, k + 1, json_array_get(items, i)) ? "" : title;
        }
    }
}

void tl_live_print_last_steps(const json_t *agents) {
    print_summaries(agents);
    print_list(agents, "inputs",
               "\nArea  Input                                      Measured    Planned     Offset  "
               "Verdict\n",
               print_input);
    print_list(agents, "violations",
               "\nArea  Violation                                     Value      Limit  Kind\n",
               print_violation);
}
