/* tieline impair: have a running fleet lose and delay its own messages, for a trial. */
#include "cli/remote.h"
#include "commands/commands.h"
#include "options/groups.h"

static tl_exit impair(const tl_arguments *arguments, tl_client *client, tl_error *error) {
    int32_t neighbour = (int32_t)arguments->neighbour;
    Tieline__Impairment impairment = TIELINE__IMPAIRMENT__INIT;
    impairment.loss = arguments->loss;
    impairment.delay_ms = arguments->delay_ms;
    impairment.jitter_ms = arguments->jitter_ms;
    impairment.seed = (uint64_t)arguments->seed;
    impairment.n_neighbours = neighbour != 0;
    impairment.neighbours = &neighbour;
    Tieline__Request request = TIELINE__REQUEST__INIT;
    request.kind_case = TIELINE__REQUEST__KIND_IMPAIR;
    request.impair = &impairment;
    if (!tl_remote_ask(arguments, client, &request, error)) {
        return TL_EXIT_BAD_INPUT;
    }
    bool healed = impairment.loss == 0 && impairment.delay_ms == 0 && impairment.jitter_ms == 0;
    return tl_remote_report(arguments, client, healed ? "healed" : "impaired", tl_json_document());
}

static tl_exit run(const tl_arguments *arguments, tl_error *error) {
    return tl_with_fleet(arguments, impair, error);
}

static const tl_option options[] = {
    {TL_OPTION("--loss", NUMBER, loss), .value = "P", .max = 1,
     .help = "the share of messages lost"},
    {TL_OPTION("--delay", NUMBER, delay_ms), .value = "MS", .max = 1e6,
     .help = "hold each this long"},
    {TL_OPTION("--jitter", NUMBER, jitter_ms), .value = "MS", .max = 1e6,
     .help = "and up to this much longer, at random"},
    {TL_OPTION("--seed", INTEGER, seed), .value = "N", .preset = "1", .max = (double)INT64_MAX,
     .help = "of the losses and the jitter"},
    {TL_OPTION("--area", INTEGER, area), .value = "K", .min = 1, .max = 1e9,
     .help = "only what this area sends"},
    {TL_OPTION("--to", INTEGER, neighbour), .value = "K", .min = 1, .max = 1e9,
     .help = "only what is sent to this area"},
    {TL_REPLY_TIMEOUT("10")},
    {0},
};

static const tl_option_group own_group = {"Impairing", options};
static const tl_option_group *const groups[] = {&own_group, &tl_general_group, NULL};

const tl_command tl_impair_command = {
    "impair", "FLEET", "Lose and delay messages between running agents; with neither, heal", groups,
    run};
