#include "fleet/compose.h"

#include <errno.h>
#include <limits.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/memory.h"
#include "text/draft.h"

enum {
    IMAGE_USER = 65532, /* as in deploy/Dockerfile */
    NAME_SIZE = 64,
};

#define CONFIG_FOLDER "/etc/tieline"
#define STATE_FOLDER "/var/lib/tieline"
#define AGENT "tielined, --config, " CONFIG_FOLDER "/agent.yaml"
#define CONTROL_SOCKET STATE_FOLDER "/control.sock"
#define CONSOLE_PORT "8080"
#define COORDINATOR_MOUNTS                                                                         \
    "      - ./fleet.yaml:" CONFIG_FOLDER "/fleet.yaml:ro,z\n"                                     \
    "      - ./coordinator:" CONFIG_FOLDER "/coordinator:ro,z\n"

/* A file or a folder of the fleet's, and where its container sees it. */
typedef struct {
    char source[NAME_SIZE], target[NAME_SIZE];
    bool is_folder;
} entry;

/* A container, with all that it may read. */
typedef struct {
    char name[NAME_SIZE / 2];
    bool is_agent;
    int count;
    entry *entries;
} service;

/* `name` is within the service's own folder. An agent sees that folder as its config's, while the
 * coordinator sees it beside fleet.yaml. */
static void add(service *owner, const char *name, bool is_folder) {
    entry added = {.is_folder = is_folder};
    snprintf(added.source, NAME_SIZE, "%s/%s", owner->name, name);
    snprintf(added.target, NAME_SIZE, "%s", owner->is_agent ? name : added.source);
    *TL_APPEND(owner->entries, owner->count) = added;
}

static void add_of_area(service *owner, const char *folder, int area, const char *extension) {
    char name[NAME_SIZE / 2];
    snprintf(name, sizeof name, "%sarea-%d.%s", folder, area, extension);
    add(owner, name, false);
}

static void add_identity(service *owner) {
    add(owner, "", true);
    add(owner, "keys", true);
    add(owner, "keys/ca.pem", false);
    add(owner, "keys/certificate.pem", false);
    add(owner, "keys/private.key", false);
}

static service agent_service(const tl_fleet *fleet, int area) {
    const tl_member *member = &fleet->members[area - 1];
    service agent = {.is_agent = true};
    snprintf(agent.name, sizeof agent.name, "area-%d", area);
    add_identity(&agent);
    add(&agent, "keys/coordinator.key", false);
    for (int i = 0; i < member->neighbour_count; i++) {
        add_of_area(&agent, "keys/", member->neighbours[i], "key");
    }
    add(&agent, "agent.yaml", false);
    if (!member->data_path) {
        add(&agent, "area.yaml", false);
    }
    return agent;
}

static service coordinator_service(const tl_fleet *fleet) {
    service coordinator = {.name = "coordinator"};
    add_identity(&coordinator);
    for (int area = 1; area <= fleet->count; area++) {
        add_of_area(&coordinator, "keys/", area, "key");
        if (fleet->members[area - 1].data_path) {
            add_of_area(&coordinator, "", area, "yaml");
        }
    }
    *TL_APPEND(coordinator.entries, coordinator.count) = (entry){"fleet.yaml", "fleet.yaml", false};
    return coordinator;
}

static service plant_service(void) {
    service plant = {.name = "plant"};
    add(&plant, "", true);
    add(&plant, "grid.yaml", false);
    add(&plant, "plant.yaml", false);
    add(&plant, "servers.yaml", false);
    add(&plant, "registers.csv", false);
    return plant;
}

static service console_service(void) {
    service console = {.name = "console"};
    add(&console, "", true);
    add(&console, "token", false);
    return console;
}

/* The settings that all services share. The caller may add more, indented by two spaces. */
static void write_shared(FILE *out, unsigned user, unsigned group) {
    fprintf(out,
            "x-service: &service\n"
            "  image: ${TIELINE_IMAGE:-tieline}\n"
            "  user: \"${TIELINE_USER:-%u:%u}\"\n"
            "  init: true\n"
            "  read_only: true\n"
            "  cap_drop: [ALL]\n"
            "  networks: [grid]\n"
            "  # The name of an agent that is down fails at once, and is not asked outside.\n"
            "  dns: [127.0.0.1]\n"
            "  logging: {driver: json-file, options: {max-size: 1m, max-file: \"2\"}}\n",
            user, group);
}

static void write_service(FILE *out, const service *own) {
    fprintf(out, "  %s:\n    <<: *service\n    hostname: %s\n", own->name, own->name);
    if (!own->is_agent) {
        fputs("    command: [tieline, status, fleet.yaml, --watch]\n", out);
        return;
    }
    fputs("    command: [" AGENT ", --state-dir, " STATE_FOLDER "]\n"
          "    healthcheck:\n"
          "      test: [CMD, " AGENT ", --health]\n"
          "      interval: 10s\n      timeout: 10s\n      retries: 3\n",
          out);
}

static void write_grid_network(FILE *out, const char *driver) {
    fprintf(out, "\nnetworks:\n  grid: {driver: %s, internal: true}\n", driver);
}

static void write_volumes(FILE *out, const service *services, int count) {
    fputs("\nvolumes:\n", out);
    for (int k = 0; k < count; k++) {
        fprintf(out, "  %s: {}\n", services[k].name);
    }
}

/* The plant shares one network with each agent. Its server for area K binds to the address of
 * `plant-K` alone, so that no other agent reaches that area's devices. */
static void write_plant(FILE *out, int area_count) {
    fputs("  plant:\n    <<: *service\n    hostname: plant\n"
          "    # Give `tieline seed --live` the same --start and --step-seconds.\n"
          "    command: [tieline, plant, " CONFIG_FOLDER ", --control, " CONTROL_SOCKET ",\n"
          "      --start, \"${TIELINE_START:?must be the time of step 0}\",\n"
          "      --step-seconds, \"${TIELINE_STEP_SECONDS:?must be the length of a step}\"]\n"
          "    healthcheck:\n"
          "      test: [CMD, tieline, event, " CONTROL_SOCKET "]\n"
          "      interval: 10s\n      timeout: 10s\n      retries: 3\n"
          "    volumes:\n      - plant:" STATE_FOLDER "\n      - ./plant:" CONFIG_FOLDER ":ro,z\n"
          "    networks:\n",
          out);
    for (int area = 1; area <= area_count; area++) {
        fprintf(out, "      devices-%d: {aliases: [plant-%d]}\n", area, area);
    }
}

/* The console speaks to the agents as the coordinator, and to the plant through its volume. */
static void write_console(FILE *out) {
    fputs("  console:\n    <<: *service\n    hostname: console\n"
          "    command: [tieline, serve, fleet.yaml, --listen, 0.0.0.0, --port, \"" CONSOLE_PORT
          "\",\n"
          "      --plant, " CONTROL_SOCKET ", --allow-faults, --token-file, console/token,\n"
          "      --case, plant/grid.yaml]\n"
          "    ports: [\"127.0.0.1:${TIELINE_CONSOLE_PORT:-}:" CONSOLE_PORT "\"]\n"
          "    networks: [grid, console]\n"
          "    volumes:\n      - plant:" STATE_FOLDER ":ro\n" COORDINATOR_MOUNTS
          "      - ./plant/grid.yaml:" CONFIG_FOLDER "/plant/grid.yaml:ro,z\n"
          "      - ./console:" CONFIG_FOLDER "/console:ro,z\n",
          out);
}

static void write_plant_networks(FILE *out, int area_count) {
    for (int area = 1; area <= area_count; area++) {
        fprintf(out, "  devices-%d: {driver: bridge, internal: true}\n", area);
    }
    fputs("  # An internal network cannot publish a port. This one has no NAT to the outside.\n"
          "  console:\n    driver: bridge\n"
          "    driver_opts: {com.docker.network.bridge.enable_ip_masquerade: \"false\"}\n",
          out);
}

/* `services` has the agents in the order of their areas, and then the coordinator. */
static void write_compose(FILE *out, const tl_fleet *fleet, const service *services, uid_t user,
                          gid_t group) {
    fputs("# The fleet on one machine: docker compose up --detach\n"
          "# Each container sees its own folder alone, and runs as that folder's owner.\n",
          out);
    write_shared(out, user, group);
    fputs("  security_opt: [\"no-new-privileges:true\"]\n  restart: on-failure\n\nservices:\n",
          out);
    for (int k = 0; k <= fleet->count; k++) {
        const service *own = &services[k];
        write_service(out, own);
        /* Not in a swarm, which would replace the coordinator whenever an agent is down. */
        if (!own->is_agent) {
            fputs("    healthcheck: # fails while an agent is out of reach\n"
                  "      test: [CMD, tieline, status, fleet.yaml]\n"
                  "      interval: 10s\n      timeout: 15s\n      retries: 3\n",
                  out);
        } else if (fleet->has_plant) {
            fprintf(out, "    networks: [grid, devices-%d]\n", k + 1);
        }
        fprintf(out, "    volumes:\n      - %s:" STATE_FOLDER "\n", own->name);
        if (own->is_agent) {
            fprintf(out, "      - ./%s:" CONFIG_FOLDER ":ro,z\n", own->name);
        } else {
            fputs(COORDINATOR_MOUNTS, out);
        }
    }
    if (fleet->has_plant) {
        write_plant(out, fleet->count);
        write_console(out);
    }
    write_grid_network(out, "bridge");
    if (fleet->has_plant) {
        write_plant_networks(out, fleet->count);
    }
    write_volumes(out, services, fleet->count + 1);
    if (fleet->has_plant) {
        fputs("  plant: {}\n", out);
    }
}

/* With `as_use` the service's list of its secrets, else their definitions. */
static void write_secrets(FILE *out, const service *own, bool as_use) {
    for (const entry *file = own->entries; file < own->entries + own->count; file++) {
        if (file->is_folder) {
            continue;
        }
        char name[NAME_SIZE];
        TL_COPY(name, file->source, NAME_SIZE);
        for (char *slash = name; (slash = strchr(slash, '/'));) {
            *slash = '_';
        }
        if (as_use) {
            fprintf(out, "      - {<<: *secret, source: %s, target: " CONFIG_FOLDER "/%s}\n", name,
                    file->target);
        } else {
            fprintf(out, "  %s: {file: ./%s}\n", name, file->source);
        }
    }
}

static void write_stack(FILE *out, const service *services, int count) {
    fprintf(out,
            "# The fleet on a swarm: docker stack deploy --compose-file stack.yaml NAME\n"
            "# Files travel as secrets, so a node gets only those of the agents that it runs.\n"
            "version: \"3.8\"\n\nx-secret: &secret {uid: \"%d\", gid: \"%d\", mode: 0400}\n\n",
            IMAGE_USER, IMAGE_USER);
    write_shared(out, IMAGE_USER, IMAGE_USER);
    fputs("  deploy: {endpoint_mode: dnsrr, restart_policy: {condition: on-failure}}\n"
          "\nservices:\n",
          out);
    for (const service *own = services; own < services + count; own++) {
        write_service(out, own);
        fprintf(out, "    volumes:\n      - %s:" STATE_FOLDER "\n    secrets:\n", own->name);
        write_secrets(out, own, true);
    }
    write_grid_network(out, "overlay");
    write_volumes(out, services, count);
    fputs("\nsecrets:\n", out);
    for (int k = 0; k < count; k++) {
        write_secrets(out, &services[k], false);
    }
}

static bool give_to_image_user(const service *own, const char *folder, tl_error *error) {
    for (int i = own->count - 1; i >= 0; i--) { /* a folder only after its files */
        char path[PATH_MAX];
        snprintf(path, sizeof path, "%s/%s", folder, own->entries[i].source);
        if (lchown(path, IMAGE_USER, IMAGE_USER) != 0) {
            return tl_fail_at(error, path, 0, "cannot give it to the container's user %d: %s",
                              IMAGE_USER, strerror(errno));
        }
    }
    return true;
}

bool tl_compose_check_unused(const char *folder, tl_error *error) {
    const char *const names[] = {"compose.yaml", "stack.yaml"};
    for (int i = 0; i < 2; i++) {
        char path[PATH_MAX];
        struct stat status;
        snprintf(path, sizeof path, "%s/%s", folder, names[i]);
        if (lstat(path, &status) == 0) {
            return tl_fail_at(error, path, 0,
                              "exists, and is never written over; choose another folder");
        }
    }
    return true;
}

static bool write_token(const char *folder, tl_error *error) {
    char path[PATH_MAX];
    snprintf(path, sizeof path, "%s/console", folder);
    if (mkdir(path, 0700) != 0 && errno != EEXIST) {
        return tl_fail_at(error, path, 0, "cannot make the folder: %s", strerror(errno));
    }
    tl_key token = tl_key_new();
    tl_draft draft;
    fprintf(tl_draft_begin(&draft), "%s\n", tl_key_hex(&token).text);
    mode_t mask = umask(0077);
    bool ok = tl_draft_save(&draft, folder, "console/token", error);
    umask(mask);
    return ok;
}

bool tl_compose_write(const tl_fleet *fleet, const char *folder, tl_error *error) {
    int count = 0;
    service *services = NULL;
    for (int area = 1; area <= fleet->count; area++) {
        *TL_APPEND(services, count) = agent_service(fleet, area);
    }
    *TL_APPEND(services, count) = coordinator_service(fleet);
    if (fleet->has_plant) {
        *TL_APPEND(services, count) = plant_service();
        *TL_APPEND(services, count) = console_service();
    }
    bool root = geteuid() == 0;
    tl_draft draft;
    write_compose(tl_draft_begin(&draft), fleet, services, root ? IMAGE_USER : geteuid(),
                  root ? IMAGE_USER : getegid());
    bool ok = tl_draft_save(&draft, folder, "compose.yaml", error);
    if (ok) {
        /* The plant and the console share a socket, which cannot span a swarm's nodes. */
        write_stack(tl_draft_begin(&draft), services, fleet->count + 1);
        ok = tl_draft_save(&draft, folder, "stack.yaml", error);
    }
    ok = ok && (!fleet->has_plant || write_token(folder, error));
    for (int k = 0; k < count; k++) {
        ok = ok && (!root || give_to_image_user(&services[k], folder, error));
        free(services[k].entries);
    }
    free(services);
    return ok;
}
