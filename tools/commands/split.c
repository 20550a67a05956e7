/* tieline split: a folder for each area's host, and fleet.yaml for the coordinator. */
#include "cli/remote.h"
#include "cli/scenario.h"
#include "commands/commands.h"
#include "fleet/compose.h"
#include "fleet/hosts.h"
#include "fleet/layout.h"
#include "fleet/plant_wiring.h"
#include "options/groups.h"
#include "partition/partition.h"
#include "peer/peer.h"
#include "study/areas.h"
#include "study/band.h"

static void report(const tl_arguments *arguments, const tl_fleet *fleet, const tl_area *areas) {
    json_t *document = tl_json_document();
    tl_json_put_text(document, "status", "written");
    json_object_set_new(document, "fleet", json_sprintf("%s/fleet.yaml", arguments->folder));
    tl_json_put_integer(document, "areas", fleet->count);
    if (arguments->compose) {
        json_object_set_new(document, "compose",
                            json_sprintf("%s/compose.yaml", arguments->folder));
        json_object_set_new(document, "stack", json_sprintf("%s/stack.yaml", arguments->folder));
    }
    if (fleet->has_plant) {
        json_object_set_new(document, "plant", json_sprintf("%s/plant", arguments->folder));
    }
    json_t *agents = tl_json_put_array(document, "agents");
    if (!arguments->json) {
        printf("%4s %6s %11s %11s  %s\n", "Area", "Buses", "Generators", "Neighbours", "Address");
    }
    for (int k = 0; k < fleet->count; k++) {
        const tl_member *member = &fleet->members[k];
        tl_address_text address = tl_address_format(&member->address, "");
        json_t *agent = tl_json_add_object(agents);
        tl_json_put_integer(agent, "area", k + 1);
        tl_json_put_text(agent, "label", fleet->labels[k]);
        tl_json_put_text(agent, "address", address.text);
        tl_json_put_text(agent, "metrics", tl_address_format(&member->metrics, "").text);
        json_object_set_new(agent, "config",
                            json_sprintf("%s/area-%d/agent.yaml", arguments->folder, k + 1));
        tl_json_put_integer(agent, "buses", areas[k].own_bus_count);
        json_t *neighbours = tl_json_put_array(agent, "neighbours");
        for (int i = 0; i < member->neighbour_count; i++) {
            json_array_append_new(neighbours, json_integer(member->neighbours[i]));
        }
        if (!arguments->json) {
            printf("%4d %6d %11d %11d  %s\n", k + 1, areas[k].own_bus_count,
                   areas[k].grid.generator_count, member->neighbour_count, address.text);
        }
    }
    if (arguments->json) {
        tl_json_print(document, stdout);
    } else if (fleet->has_plant && !arguments->compose) {
        printf("\nStart each agent: tielined --config %s/area-K/agent.yaml\n"
               "Then run both of these, with the same --start TIME:\n"
               "  tieline plant %s/plant --step-seconds %g --control plant.sock\n"
               "  tieline seed %s/fleet.yaml --live --step-seconds %g\n",
               arguments->folder, arguments->folder, arguments->step_s, arguments->folder,
               arguments->step_s);
    } else if (arguments->compose) {
        printf("\nWith the image `tieline` built, run in %s:\n  docker compose up --detach\n"
               "  docker compose exec coordinator tieline seed fleet.yaml\n",
               arguments->folder);
    } else {
        printf("\nMove each %s/area-K to its host, and there run: tielined --config agent.yaml\n"
               "Then run: tieline seed %s/fleet.yaml\n",
               arguments->folder, arguments->folder);
    }
    json_decref(document);
}

static void cut_areas(const tl_arguments *arguments, const tl_grid *grid,
                      const tl_partition *partition, tl_fleet *fleet, tl_area *areas) {
    for (int k = 0; k < fleet->count; k++) {
        tl_area_cut(grid, partition->area_of, k + 1, &areas[k]);
        tl_member_link(&fleet->members[k], &areas[k]);
        fleet->labels[k] = tl_strdup(partition->labels[k]);
        if (strcmp(arguments->data, "coordinator") == 0) {
            char path[64];
            snprintf(path, sizeof path, "coordinator/area-%d.yaml", k + 1);
            fleet->members[k].data_path = tl_strdup(path);
        }
    }
}

/* `plant` may be NULL. */
static bool write_fleet(const tl_arguments *arguments, tl_fleet *fleet, const tl_area *areas,
                        tl_plant_folder *plant, tl_error *error) {
    const char *folder = arguments->folder;
    int port = (int)arguments->port;
    bool has_addresses = arguments->compose ? tl_compose_check_unused(folder, error) &&
                                                  tl_hosts_name_services(fleet, port, error)
                                            : tl_hosts_assign(fleet, arguments->hosts, port, error);
    tl_plant_wiring wiring = {arguments->plant_host, arguments->compose, arguments->step_s};
    return has_addresses && (!plant || tl_wire_to_plant(fleet, plant, wiring, error)) &&
           tl_layout_write(fleet, areas, plant, folder, error) &&
           (!arguments->compose || tl_compose_write(fleet, folder, error));
}

static tl_exit split(const tl_arguments *arguments, const tl_case *source, tl_options options,
                     tl_error *error) {
    tl_partition partition;
    if (!tl_take_parameters(arguments, &options, error) ||
        !tl_peer_check(&options, &source->grid, error) ||
        !tl_choose_areas(&source->grid, arguments->areas, &options, &partition, error)) {
        return TL_EXIT_BAD_INPUT;
    }
    char warning[TL_TEXT_SIZE] = "";
    if (!options.receding.steps && tl_band_warning(&source->grid, &options, warning)) {
        tl_print_warning(warning);
    }
    int count = partition.area_count;
    tl_fleet fleet = {.count = count,
                      .members = TL_NEW(tl_member, count),
                      .security.allow_plain_tcp = arguments->plain_tcp,
                      .options = options,
                      .case_name = tl_strdup(basename(arguments->operand)),
                      .labels = TL_NEW(char *, count)};
    tl_area *areas = TL_NEW(tl_area, count);
    cut_areas(arguments, &source->grid, &partition, &fleet, areas);
    tl_plant_folder plant = {0};
    bool ok = (!arguments->plant ||
               tl_plant_folder_make(arguments->plant, &source->grid, partition.area_of, count,
                                    &options, &plant, error)) &&
              write_fleet(arguments, &fleet, areas, arguments->plant ? &plant : NULL, error);
    tl_plant_folder_clear(&plant);
    if (ok) {
        report(arguments, &fleet, areas);
    }
    for (int k = 0; k < count; k++) {
        tl_area_clear(&areas[k]);
    }
    free(areas);
    tl_fleet_clear(&fleet);
    tl_partition_clear(&partition);
    return ok ? TL_EXIT_DONE : TL_EXIT_BAD_INPUT;
}

static tl_exit split_case(const tl_arguments *arguments, const tl_case *source, tl_error *error) {
    if (arguments->steps || arguments->cold_start) {
        tl_fail(error, "--steps and --cold-start need a scenario");
        return TL_EXIT_BAD_INPUT;
    }
    if (arguments->plant) {
        tl_fail(error, "--plant needs a scenario");
        return TL_EXIT_BAD_INPUT;
    }
    return split(arguments, source, tl_options_of(arguments), error);
}

static tl_exit split_scenario(const tl_arguments *given, const tl_scenario *scenario,
                              tl_error *error) {
    tl_arguments chosen = *given;
    const tl_arguments *arguments = &chosen;
    chosen.model = given->plant ? tl_model_for_plant(given) : given->model;
    tl_options options;
    return tl_scenario_options(arguments, scenario, &options, error)
               ? split(arguments, &scenario->source, options, error)
               : TL_EXIT_BAD_INPUT;
}

static tl_exit run(const tl_arguments *arguments, tl_error *error) {
    if (!arguments->folder) {
        tl_fail(error, "--out DIR is missing: it says where to write the fleet");
        return TL_EXIT_BAD_INPUT;
    }
    return tl_is_scenario(arguments->operand) ? tl_with_scenario(arguments, split_scenario, error)
                                              : tl_with_case(arguments, split_case, error);
}

static const tl_option options[] = {
    {TL_OPTION("--out", TEXT, folder), .value = "DIR",
     .help = "write fleet.yaml and a folder for each area there (required)"},
    {TL_OPTION("--hosts", TEXT, hosts), .value = "FILE.csv",
     .help = "rows of area,address that say where each agent runs (default: on this machine)"},
    {TL_OPTION("--compose", FLAG, compose), .conflicts = {"--hosts"},
     .help = "each agent in a container: also write compose.yaml, and stack.yaml for a swarm"},
    {TL_OPTION("--port", INTEGER, port), .value = "FIRST", .preset = "7400", .min = 1, .max = 65535,
     .help =
         "the port of area 1, which the others follow; with --hosts, that of an address with none"},
    {TL_OPTION("--data", CHOICE, data), .value = "host|coordinator", .preset = "host",
     .help = "who holds each area's loads and costs"},
    {TL_OPTION("--plain-tcp", FLAG, plain_tcp),
     .help = "no TLS: messages are authenticated, but anyone on the way can read them"},
    {0},
};

static const tl_option plant_options[] = {
    {TL_OPTION("--plant", TEXT, plant), .value = "FILE",
     .help = "connect the agents by Modbus to this emulated grid, and write DIR/plant for it"},
    {TL_OPTION("--plant-address", TEXT, plant_host), .value = "HOST[:FIRST]", .needs = "--plant",
     .conflicts = {"--compose"},
     .help = "where area 1's server is, which the others follow (default: on this machine)"},
    {TL_OPTION("--step-seconds", NUMBER, step_s), .value = "S", .preset = "3", .min = 0.1,
     .max = 1e6, .needs = "--plant", .help = "poll often enough for steps this short on the clock"},
    {0},
};

static const tl_option_group plant_group = {"An emulated grid", plant_options};
static const tl_option_group own_group = {"Fleet", options};
static const tl_option_group *const groups[] = {&own_group,
                                                &tl_problem_group,
                                                &tl_agents_group,
                                                &tl_steps_group,
                                                &plant_group,
                                                &tl_general_group,
                                                NULL};

const tl_command tl_split_command = {"split", "CASE|SCENARIO",
                                     "Write the config, data and keys for an agent on each host",
                                     groups, run};
