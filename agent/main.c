/* tielined: the agent of one area. */
#include <getopt.h>
#include <signal.h>
#include <sys/stat.h>

#include "agent.h"
#include "base/suggestion.h"

enum {
    EXIT_USAGE = 2
};

static const char usage[] =
    "Usage: tielined --config FILE [--state-dir DIR] [--check | --health] [--print-address]\n"
    "\n"
    "Runs the agent of one area until SIGTERM or `tieline stop`.\n"
    "\n"
    "  --config FILE     the agent's agent.yaml; - for standard input\n"
    "  --state-dir DIR   where a relative `store` starts from (default: the config's folder)\n"
    "  --check           check the config, keys and data, and exit\n"
    "  --health          ask the running agent's /healthz, and exit 0 if it is well\n"
    "  --print-address   print the address, once listening, on standard output\n"
    "  --version         print the version\n"
    "  --help            print this\n";

typedef struct {
    const char *config_path, *state_folder;
    int check, health, print_address, version, help;
} arguments;

/* getopt has already named the fault. */
static void suggest(const struct option *options, const char *word) {
    tl_suggestion suggestion = {.word = word};
    for (; options->name; options++) {
        tl_suggestion_offer(&suggestion, options->name);
    }
    if (suggestion.best && optopt == 0) {
        fprintf(stderr, "Did you mean `--%s`?\n", suggestion.best);
    }
}

static bool parse_arguments(int count, char **words, arguments *given) {
    const struct option options[] = {
        {"config", required_argument, NULL, 'c'},
        {"state-dir", required_argument, NULL, 's'},
        {"check", no_argument, &given->check, 1},
        {"health", no_argument, &given->health, 1},
        {"print-address", no_argument, &given->print_address, 1},
        {"version", no_argument, &given->version, 1},
        {"help", no_argument, NULL, 'h'},
        {0},
    };
    for (int found; (found = getopt_long(count, words, "c:h", options, NULL)) != -1;) {
        if (found == '?') {
            suggest(options, words[optind - 1]);
            return false;
        }
        given->config_path = found == 'c' ? optarg : given->config_path;
        given->state_folder = found == 's' ? optarg : given->state_folder;
        given->help |= found == 'h';
    }
    if (optind < count) {
        fprintf(stderr, "tielined: unexpected argument `%s`\n", words[optind]);
        return false;
    }
    if (given->state_folder && !*given->state_folder) {
        fputs("tielined: --state-dir needs a folder\n", stderr);
        return false;
    }
    if (!given->config_path && !given->help && !given->version) {
        fputs("tielined: --config FILE is required\n", stderr);
        return false;
    }
    return true;
}

static int complain(const tl_error *error, int exit_code) {
    fprintf(stderr, "tielined: %s\n", error->text);
    return exit_code;
}

static int check(const tl_config *config, const char *path) {
    tl_area area = {0};
    tl_error error;
    if (config->data_path && !tl_config_read_data(config, &area, &error)) {
        return complain(&error, EXIT_USAGE);
    }
    bool fits = !config->data_path || tl_live_config_check(&config->live, &area, &error);
    tl_area_clear(&area);
    if (!fits) {
        return complain(&error, EXIT_USAGE);
    }
    printf("%s: area %d with %d neighbours is ready to listen on %s\n", path, config->area,
           config->neighbour_count, tl_address_format(&config->listen, "").text);
    return EXIT_SUCCESS;
}

static int health(const tl_config *config, const char *path) {
    tl_error error;
    if (!config->metrics.host[0]) {
        tl_fail_at(&error, path, 0, "--health needs `metrics` to be set");
        return complain(&error, EXIT_USAGE);
    }
    if (!tl_http_check_health(&config->metrics, &error)) {
        return complain(&error, EXIT_FAILURE);
    }
    puts("ok");
    return EXIT_SUCCESS;
}

static int serve(const tl_config *config, bool print_address) {
    umask(S_IRWXG | S_IRWXO); /* the store holds the area's costs */
    signal(SIGPIPE, SIG_IGN);
    signal(SIGXFSZ, SIG_IGN); /* so that a limit on file size is a failed write */
    tl_log_start(config->area, config->log_level);
    tl_error error;
    if (!tl_agent_serve(config, print_address, &error)) {
        tl_log(TL_LOG_ERROR, "%s", error.text);
        return EXIT_FAILURE;
    }
    return EXIT_SUCCESS;
}

int main(int count, char **words) {
    arguments given = {0};
    if (!parse_arguments(count, words, &given)) {
        fputs("Try `tielined --help`.\n", stderr);
        return EXIT_USAGE;
    }
    if (given.help || given.version) {
        fputs(given.help ? usage : "tielined " TL_VERSION "\n", stdout);
        return EXIT_SUCCESS;
    }
    tl_config config;
    tl_error error;
    int exit_code = 0;
    if (!tl_config_read(given.config_path, given.state_folder, &config, &error)) {
        exit_code = complain(&error, EXIT_USAGE);
    } else if (given.check) {
        exit_code = check(&config, given.config_path);
    } else if (given.health) {
        exit_code = health(&config, given.config_path);
    } else {
        exit_code = serve(&config, given.print_address);
    }
    tl_config_clear(&config);
    return exit_code;
}
