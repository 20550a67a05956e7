#include "config.h"

#include <limits.h>

#include "base/names.h"
#include "formats/area/area_file.h"
#include "text/draft.h"
#include "text/text.h"

enum {
    CONFIG_VERSION = 1
};

static void read_neighbours(tl_yaml list, tl_config *config) {
    tl_names places = {0};
    for (int i = 0; i < tl_yaml_count(list) && tl_yaml_ok(list); i++) {
        tl_yaml item = tl_yaml_item(list, i);
        tl_yaml_expect(item, "area", "key_file key address");
        tl_neighbour_config *neighbour = TL_APPEND(config->neighbours, config->neighbour_count);
        neighbour->area = tl_yaml_integer(tl_yaml_get(item, "area"), 1, 1, INT_MAX);
        if (neighbour->area == config->area) {
            tl_yaml_fail(item, "area %d cannot be its own neighbour", config->area);
        }
        char number[TL_NUMBER_SIZE];
        int *place = tl_names_at(&places, tl_number_write(neighbour->area, number));
        if (*place >= 0) {
            tl_yaml_fail(item, "neighbour %d is listed twice", neighbour->area);
        }
        *place = i;
        neighbour->key = tl_key_read(item);
        neighbour->address =
            tl_address_read(tl_yaml_get(item, "address"), &config->security, false);
    }
    tl_names_clear(&places);
}

static void read_metrics(tl_yaml node, tl_address *address) {
    const char *text = tl_yaml_text(node, NULL);
    if (!text) {
        return;
    }
    char whole[TL_TEXT_SIZE] = "";
    bool port_alone = !text[strspn(text, "0123456789")];
    tl_text_append(whole, "%s%s", port_alone ? "127.0.0.1:" : "", text);
    tl_error error;
    if (!tl_address_parse(whole, -1, address, &error)) {
        tl_yaml_fail(node, "%s", error.text);
    } else if (address->port <= 0) {
        tl_yaml_fail(node, "`metrics` must be a TCP port, or HOST:PORT");
    }
}

static void read_limits(tl_yaml limits, tl_config *config) {
    tl_yaml_expect(limits, "", "message_bytes messages_per_s link_timeout_ms results_kept");
    config->max_message_bytes =
        (size_t)tl_yaml_integer(tl_yaml_get(limits, "message_bytes"), 8 << 20, 1024, 1 << 29);
    config->max_messages_per_s =
        tl_yaml_number(tl_yaml_get(limits, "messages_per_s"), 1e4, 10, 1e9);
    config->link_timeout_ms =
        tl_yaml_number(tl_yaml_get(limits, "link_timeout_ms"), 10000, 500, TL_MAX_DELAY_MS);
    config->results_kept = tl_yaml_integer(tl_yaml_get(limits, "results_kept"), 100, 1, 1000000);
}

static void read_impairment(tl_yaml node, tl_impairment *impairment) {
    tl_yaml_expect(node, "", "loss delay_ms jitter_ms seed");
    impairment->loss = tl_yaml_number(tl_yaml_get(node, "loss"), 0, 0, 1);
    impairment->delay_ms = tl_yaml_number(tl_yaml_get(node, "delay_ms"), 0, 0, TL_MAX_DELAY_MS);
    impairment->jitter_ms = tl_yaml_number(tl_yaml_get(node, "jitter_ms"), 0, 0, TL_MAX_DELAY_MS);
    impairment->seed = (uint64_t)tl_yaml_integer(tl_yaml_get(node, "seed"), 0, 0, INT_MAX);
}

static char *read_store_path(tl_yaml node, const char *state_folder) {
    const char *name = tl_yaml_text(node, NULL);
    if (!state_folder || !name || *name == '/') {
        return tl_yaml_path(node);
    }
    tl_draft draft;
    fprintf(tl_draft_begin(&draft), "%s/%s", state_folder, name);
    return tl_draft_end(&draft);
}

bool tl_config_read(const char *path, const char *state_folder, tl_config *config,
                    tl_error *error) {
    *config = (tl_config){0};
    tl_yaml root = tl_yaml_open(path, CONFIG_VERSION, error);
    tl_yaml_expect(root, "version area listen coordinator",
                   "neighbours tls allow_plain_tcp data store checkpoint_ms metrics log_level "
                   "limits impair live");
    config->area = tl_yaml_integer(tl_yaml_get(root, "area"), 1, 1, INT_MAX);
    tl_security_read(root, config->area, &config->security);
    config->listen = tl_address_read(tl_yaml_get(root, "listen"), &config->security, true);
    tl_yaml coordinator = tl_yaml_get(root, "coordinator");
    tl_yaml_expect(coordinator, "", "key_file key");
    config->coordinator_key = tl_key_read(coordinator);
    read_neighbours(tl_yaml_get(root, "neighbours"), config);
    config->data_path = tl_yaml_path(tl_yaml_get(root, "data"));
    config->store_path = read_store_path(tl_yaml_get(root, "store"), state_folder);
    config->checkpoint_ms =
        tl_yaml_number(tl_yaml_get(root, "checkpoint_ms"), 1000, 10, TL_MAX_DELAY_MS);
    read_metrics(tl_yaml_get(root, "metrics"), &config->metrics);
    config->log_level = (tl_log_level)tl_yaml_choice(tl_yaml_get(root, "log_level"), TL_LOG_INFO,
                                                     "error warning info debug");
    read_limits(tl_yaml_get(root, "limits"), config);
    read_impairment(tl_yaml_get(root, "impair"), &config->impairment);
    tl_live_config_read(tl_yaml_get(root, "live"), path, &config->live);
    return tl_yaml_close(root);
}

void tl_config_clear(tl_config *config) {
    tl_security_clear(&config->security);
    tl_live_config_clear(&config->live);
    free(config->neighbours);
    free(config->data_path);
    free(config->store_path);
    *config = (tl_config){0};
}

bool tl_config_read_data(const tl_config *config, tl_area *area, tl_error *error) {
    int *known = TL_NEW(int, config->neighbour_count);
    for (int i = 0; i < config->neighbour_count; i++) {
        known[i] = config->neighbours[i].area;
    }
    bool ok = tl_area_file_read(config->data_path, config->area, known, config->neighbour_count,
                                area, error);
    free(known);
    return ok;
}
