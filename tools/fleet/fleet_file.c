#include "fleet/fleet_file.h"

#include <limits.h>

#include "base/memory.h"
#include "text/text.h"

/* The same as the default of --timeout. */
static const double DEFAULT_STEP_TIMEOUT_MS = 300000;

enum {
    FLEET_FILE_VERSION = 1
};

static void read_name(tl_yaml node, char *name) {
    const char *text = tl_yaml_text(node, NULL);
    if (text && snprintf(name, TL_NAME_SIZE, "%s", text) >= TL_NAME_SIZE) {
        tl_yaml_fail(node, "there is no %s `%s`", node.key, text);
    }
    tl_text_lower(name);
}

static void read_rolling(tl_yaml node, tl_receding_options *receding) {
    tl_yaml_expect(node, "steps horizon", "repeat cold_start step_timeout_ms");
    if (node.id) {
        *receding = (tl_receding_options){
            .steps = tl_yaml_integer(tl_yaml_get(node, "steps"), 1, 1, INT_MAX),
            .horizon = tl_yaml_integer(tl_yaml_get(node, "horizon"), 1, 1, INT_MAX),
            .repeats = tl_yaml_flag(tl_yaml_get(node, "repeat"), false),
            .starts_cold = tl_yaml_flag(tl_yaml_get(node, "cold_start"), false),
            .step_timeout_ms = tl_yaml_number(tl_yaml_get(node, "step_timeout_ms"),
                                              DEFAULT_STEP_TIMEOUT_MS, 1, 1e12)};
    }
}

static void write_rolling(FILE *out, const tl_receding_options *receding) {
    if (receding->steps > 0) {
        fprintf(out,
                "  rolling:\n    steps: %d\n    horizon: %d\n    repeat: %s\n    cold_start: %s\n"
                "    step_timeout_ms: %.15g\n",
                receding->steps, receding->horizon, receding->repeats ? "true" : "false",
                receding->starts_cold ? "true" : "false", receding->step_timeout_ms);
    }
}

static void read_options(tl_yaml job, tl_options *options) {
    tl_yaml_expect(
        job, "",
        "model method parameters objective ignore_line_limits tolerance peer_timeout_ms rolling");
    *options = TL_DEFAULT_OPTIONS;
    read_rolling(tl_yaml_get(job, "rolling"), &options->receding);
    read_name(tl_yaml_get(job, "model"), options->model);
    read_name(tl_yaml_get(job, "method"), options->method);
    options->objective =
        (tl_objective)tl_yaml_choice(tl_yaml_get(job, "objective"), 0, "cost loss");
    options->ignore_line_limits = tl_yaml_flag(tl_yaml_get(job, "ignore_line_limits"), false);
    options->tolerance =
        tl_yaml_number(tl_yaml_get(job, "tolerance"), options->tolerance, 1e-12, 1);
    options->peer_timeout_ms =
        tl_yaml_number(tl_yaml_get(job, "peer_timeout_ms"), options->peer_timeout_ms, 1, 1e9);
    tl_yaml list = tl_yaml_get(job, "parameters");
    for (int i = 0; i < tl_yaml_count(list); i++) {
        tl_error error;
        if (!tl_options_set_parameters(options, tl_yaml_text(tl_yaml_item(list, i), ""), &error)) {
            tl_yaml_fail(tl_yaml_item(list, i), "%s", error.text);
        }
    }
}

static void write_parameters(FILE *out, const tl_options *options) {
    char *words = tl_strdup(options->parameters), *rest = NULL;
    fputs(*words ? "  parameters:\n" : "", out);
    for (char *word = strtok_r(words, " ", &rest); word; word = strtok_r(NULL, " ", &rest)) {
        fputs("    - ", out);
        tl_yaml_write_text(out, word);
        fputc('\n', out);
    }
    free(words);
}

static void read_member(tl_yaml item, bool with_keys, tl_fleet *fleet) {
    tl_yaml_expect(item, "area address", "key_file key neighbours data label");
    int area = tl_yaml_integer(tl_yaml_get(item, "area"), 1, 1, fleet->count);
    tl_member *member = &fleet->members[area - 1];
    if (member->neighbours) {
        tl_yaml_fail(item, "area %d is listed twice", area);
        return;
    }
    member->address = tl_address_read(tl_yaml_get(item, "address"), &fleet->security, false);
    if (with_keys) {
        member->key = tl_key_read(item);
    }
    member->data_path = tl_yaml_path(tl_yaml_get(item, "data"));
    char number[16];
    snprintf(number, sizeof number, "%d", area);
    fleet->labels[area - 1] = tl_strdup(tl_yaml_text(tl_yaml_get(item, "label"), number));
    tl_yaml list = tl_yaml_get(item, "neighbours");
    member->neighbour_count = tl_yaml_count(list);
    member->neighbours = TL_NEW(int, member->neighbour_count);
    for (int i = 0; i < member->neighbour_count; i++) {
        member->neighbours[i] = tl_yaml_integer(tl_yaml_item(list, i), 1, 1, fleet->count);
        if (member->neighbours[i] == area) {
            tl_yaml_fail(list, "area %d cannot be its own neighbour", area);
        }
    }
}

bool tl_fleet_read(const char *path, bool with_keys, tl_fleet *fleet, tl_error *error) {
    *fleet = (tl_fleet){.security.allow_plain_tcp = !with_keys};
    tl_yaml root = tl_yaml_open(path, FLEET_FILE_VERSION, error);
    tl_yaml_expect(root, "version agents", "case job tls allow_plain_tcp");
    fleet->case_name = tl_strdup(tl_yaml_text(tl_yaml_get(root, "case"), path));
    read_options(tl_yaml_get(root, "job"), &fleet->options);
    if (with_keys) {
        tl_security_read(root, TL_COORDINATOR, &fleet->security);
    }
    tl_yaml agents = tl_yaml_get(root, "agents");
    fleet->count = tl_yaml_count(agents);
    fleet->members = TL_NEW(tl_member, fleet->count);
    fleet->labels = TL_NEW(char *, fleet->count);
    if (fleet->count == 0) {
        tl_yaml_fail(agents, "`agents` is empty");
    }
    for (int i = 0; i < fleet->count && tl_yaml_ok(root); i++) {
        read_member(tl_yaml_item(agents, i), with_keys, fleet);
    }
    return tl_yaml_close(root);
}

void tl_fleet_write_security(FILE *out, const tl_fleet *fleet, const char *folder) {
    if (fleet->security.allow_plain_tcp) {
        fputs("\n# Messages are authenticated, but anyone on the way can read them.\n"
              "allow_plain_tcp: true\n",
              out);
    } else {
        fprintf(out,
                "\ntls:\n  ca: %s/ca.pem\n  certificate: %s/certificate.pem\n"
                "  private_key: %s/private.key\n",
                folder, folder, folder);
    }
}

static void write_member(FILE *out, const tl_member *member, int area, const char *label) {
    char number[16];
    snprintf(number, sizeof number, "%d", area);
    fprintf(out, "  - area: %d\n    address: ", area);
    tl_yaml_write_text(out, tl_address_format(&member->address, "").text);
    if (*label && strcmp(label, number) != 0) {
        fputs("\n    label: ", out);
        tl_yaml_write_text(out, label);
    }
    fprintf(out, "\n    key_file: coordinator/keys/area-%d.key\n    neighbours: [", area);
    for (int i = 0; i < member->neighbour_count; i++) {
        fprintf(out, "%s%d", i > 0 ? ", " : "", member->neighbours[i]);
    }
    fputs("]\n", out);
    if (member->data_path) {
        fprintf(out, "    data: %s\n", member->data_path);
    }
}

void tl_fleet_write(FILE *out, const tl_fleet *fleet) {
    const tl_options *options = &fleet->options;
    fprintf(
        out,
        "# The coordinator's view of the fleet. Paths start from this file.\nversion: %d\ncase: ",
        FLEET_FILE_VERSION);
    tl_yaml_write_text(out, fleet->case_name);
    fprintf(out,
            "\n\n# What `tieline seed` asks for, unless its options say otherwise.\n"
            "job:\n  model: %s\n  method: %s\n  objective: %s\n  ignore_line_limits: %s\n"
            "  tolerance: %.15g\n  peer_timeout_ms: %.15g\n",
            options->model, options->method,
            options->objective == TL_OBJECTIVE_LOSS ? "loss" : "cost",
            options->ignore_line_limits ? "true" : "false", options->tolerance,
            options->peer_timeout_ms);
    write_rolling(out, &options->receding);
    write_parameters(out, options);
    tl_fleet_write_security(out, fleet, "coordinator/keys");
    fputs("\n# `address` is where the coordinator and the neighbours reach the agent.\nagents:\n",
          out);
    for (int k = 0; k < fleet->count; k++) {
        write_member(out, &fleet->members[k], k + 1, fleet->labels[k]);
    }
}
