/* A scenario's result for people to read. */
#include "output/summary.h"
#include "result/time_series.h"
#include "terminal/colour.h"

#include <math.h>
#include <string.h>

enum {
    MOST_ROWS = 24 /* a longer series is thinned to fit a screen */
};

/* Half of the last of the three decimals that are printed. */
static const double ROUNDS_TO_ZERO = 5e-4;

/* Keeps a value that rounds to zero from printing as -0. */
static void print_mw(double mw) {
    printf(" %9.3f", fabs(mw) < ROUNDS_TO_ZERO ? 0 : mw);
}

static void print_time(const json_t *step) {
    long minutes = lround(tl_json_number(step, "step") * tl_json_number(step, "hours") * 60);
    printf("%5.0f %3ld:%02ld", tl_json_number(step, "step"), minutes / 60, minutes % 60);
}

static void print_step(const json_t *step) {
    static const char *const kinds[] = {"generator", "solar", "import"};
    print_time(step);
    print_mw(tl_json_number(step, "load_mw"));
    for (int k = 0; k < 3; k++) {
        print_mw(tl_time_series_sum(step, "generators", "p_mw", kinds[k]));
    }
    print_mw(tl_time_series_sum(step, "storage", "p_mw", NULL));
    print_mw(tl_json_number(step, "shed_mw"));
    printf(" %11.4f %7.1f  %s\n", tl_json_number(step, "objective"), tl_json_number(step, "rounds"),
           tl_json_text(step, "status"));
}

/* A value that is not there shows as a dash. */
static void print_figure(double value, int decimals) {
    if (isnan(value)) {
        printf(" %9s", "-");
    } else {
        printf(" %9.*f", decimals, value);
    }
}

static void print_plant_step(const json_t *step) {
    const json_t *plant = json_object_get(step, "plant");
    print_time(step);
    print_figure(tl_json_number(plant, "vm_min"), 4);
    print_figure(tl_json_number(plant, "vm_max"), 4);
    print_figure(100 * tl_json_number(plant, "loading"), 1);
    print_figure(tl_json_number(plant, "shed_mw"), 3);
    print_figure(tl_json_number(plant, "unserved_mw"), 3);
    print_figure(tl_json_number(plant, "cost"), 4);
    print_figure(tl_json_number(step, "refused_inputs"), 0);
    printf("  %s%s\n", tl_json_text(step, "source"),
           json_object_get(plant, "reason") ? "; the power flow failed" : "");
}

static void print_plant(const json_t *plant, const json_t *steps, size_t stride) {
    printf("\nPlant       %s, in %s loop\n%5s %6s %9s %9s %9s %9s %9s %9s %9s  %s\n",
           tl_json_text(plant, "file"),
           json_is_true(json_object_get(plant, "open_loop")) ? "open" : "closed", "Step", "Time",
           "Lowest V", "Highest V", "Loading %", "Shed", "Unserved", "True cost", "Refused",
           "Source");
    for (size_t i = 0; i < json_array_size(steps); i += stride) {
        print_plant_step(json_array_get(steps, i));
    }
    putchar('\n');
    if (!isnan(tl_json_number(plant, "vm_min"))) {
        printf("Voltages    %.4f to %.4f p.u.; out of band at %.0f steps, %.4f p.u. h in all\n",
               tl_json_number(plant, "vm_min"), tl_json_number(plant, "vm_max"),
               tl_json_number(plant, "steps_out_of_band"), tl_json_number(plant, "violation_pu_h"));
    }
    if (!isnan(tl_json_number(plant, "loading"))) {
        printf("Loading     at most %.1f%%; overloaded at %.0f steps\n",
               100 * tl_json_number(plant, "loading"), tl_json_number(plant, "steps_overloaded"));
    }
    if (!isnan(tl_json_number(plant, "cost"))) {
        printf("True cost   %.4f, with %.3f MWh shed and %.3f MWh unserved\n",
               tl_json_number(plant, "cost"), tl_json_number(plant, "shed_mwh"),
               tl_json_number(plant, "unserved_mwh"));
    }
}

void tl_time_series_print_summary(const json_t *series) {
    const json_t *steps = json_object_get(series, "steps");
    const char *mode = tl_json_text(series, "mode");
    size_t count = json_array_size(steps), stride = (count + MOST_ROWS - 1) / MOST_ROWS;
    printf("Scenario    %s\nRun         %s model, %zu steps, horizon %.0f, ",
           tl_json_text(series, "case"), tl_json_text(series, "model"), count,
           tl_json_number(series, "horizon"));
    if (strcmp(mode, "central") == 0) {
        printf("central solves, %.2f s\n", tl_json_number(series, "seconds"));
    } else {
        printf(
            "%s method, %.0f %s, %.2f s\nExchange    %.1f rounds a step, %.0f messages, %.1f kB\n",
            tl_json_text(series, "method"), tl_json_number(series, "areas"),
            strcmp(mode, "daemons") == 0 ? "tielined daemons" : "simulated agents",
            tl_json_number(series, "seconds"), tl_json_number(series, "rounds"),
            tl_json_number(series, "messages"), tl_json_number(series, "bytes") / 1000);
    }
    if (count > 0) {
        printf("\n%5s %6s %9s %9s %9s %9s %9s %9s %11s %7s  %s\n", "Step", "Time", "Load (MW)",
               "Generated", "Solar", "Imported", "Storage", "Shed", "Cost", "Rounds", "Status");
        for (size_t i = 0; i < count; i += stride) {
            print_step(json_array_get(steps, i));
        }
        if (stride > 1) {
            printf("One step in %zu is shown; --json and --out give them all.\n", stride);
        }
        printf("\nMWh        ");
        const char *key = NULL;
        const json_t *value = NULL;
        json_object_foreach(json_object_get(series, "energy_mwh"), key, value) {
            if (fabs(json_number_value(value)) >= ROUNDS_TO_ZERO) {
                printf(" %s %.3f ", key, json_number_value(value));
            }
        }
        printf("\nObjective   %.4f\n", tl_json_number(series, "objective"));
    }
    if (json_object_get(series, "plant")) {
        print_plant(json_object_get(series, "plant"), steps, stride);
    }
    const json_t *verify = json_object_get(series, "verify");
    if (verify) {
        printf("Verify      %s: %s\n", tl_json_text(verify, "verdict"),
               tl_json_text(verify, "reason"));
    }
    printf("Status      %s: %s\n", tl_paint(stdout, tl_json_text(series, "status")).text,
           tl_json_text(series, "reason"));
}
