#include "commands/commands.h"
#include "manual/help.h"
#include "manual/manual.h"
#include "result/json.h"
#include "terminal/colour.h"

#include <errno.h>
#include <string.h>

static const tl_command *const commands[] = {
    &tl_check_command, &tl_flow_command,    &tl_solve_command,
    &tl_run_command,   &tl_compare_command, &tl_report_command,
    &tl_split_command, &tl_seed_command,    &tl_status_command,
    &tl_serve_command, &tl_collect_command, &tl_export_command,
    &tl_stop_command,  &tl_impair_command,  &tl_rekey_command,
    &tl_plant_command, &tl_event_command,   NULL,
};

static const tl_command *find_command(const char *name, tl_error *error) {
    tl_suggestion suggestion = {.word = name};
    for (const tl_command *const *command = commands; *command; command++) {
        if (strcmp((*command)->name, name) == 0) {
            return *command;
        }
        tl_suggestion_offer(&suggestion, (*command)->name);
    }
    if (name[0] != '-' && strpbrk(name, "./")) {
        tl_fail(error, "a command must come before the file, as in: tieline solve %s", name);
        return NULL;
    }
    tl_suggestion_offer(&suggestion, "--help");
    tl_suggestion_offer(&suggestion, "--version");
    tl_fail_unknown(error, name[0] == '-' ? "option" : "command", &suggestion);
    if (name[0] == '-' && !suggestion.best) {
        tl_text_append(error->text, "; a command's options come after the command");
    }
    tl_text_append(error->text, " (see 'tieline --help')");
    return NULL;
}

static tl_exit run_command(const tl_command *command, int count, char **words, tl_error *error) {
    tl_arguments arguments;
    tl_exit code = TL_EXIT_BAD_INPUT;
    if (!tl_arguments_parse(command->groups, count, words, &arguments, error)) {
        tl_text_append(error->text, " (see 'tieline %s --help')", command->name);
    } else if (arguments.help) {
        tl_print_help(command);
        code = TL_EXIT_DONE;
    } else if (!arguments.operand) {
        tl_fail(error, "%s is missing; usage: tieline %s %s [OPTIONS]", command->operand,
                command->name, command->operand);
    } else {
        code = command->run(&arguments, error);
    }
    tl_arguments_clear(&arguments);
    return code;
}

static tl_exit dispatch(int count, char **words, tl_error *error) {
    if (count < 1) {
        tl_fail(error, "a command is missing; usage: tieline COMMAND (see 'tieline --help')");
        return TL_EXIT_BAD_INPUT;
    }
    if (strcmp(words[0], "--version") == 0) {
        puts("tieline " TL_VERSION);
        return TL_EXIT_DONE;
    }
    if (strcmp(words[0], "--manual") == 0) {
        tl_print_manual(commands);
        return TL_EXIT_DONE;
    }
    if (strcmp(words[0], "--completion") == 0) {
        return tl_print_completion(commands, words[1], error) ? TL_EXIT_DONE : TL_EXIT_BAD_INPUT;
    }
    bool help = strcmp(words[0], "--help") == 0 || strcmp(words[0], "-h") == 0 ||
                strcmp(words[0], "help") == 0;
    if (help && (count == 1 || words[1][0] == '-')) {
        tl_print_overview(commands);
        return TL_EXIT_DONE;
    }
    const tl_command *command = find_command(words[help ? 1 : 0], error);
    if (!command) {
        return TL_EXIT_BAD_INPUT;
    }
    if (help) {
        tl_print_help(command);
        return TL_EXIT_DONE;
    }
    return run_command(command, count - 1, words + 1, error);
}

/* Looked for apart from the parser, which may have stopped at an earlier word. */
static bool wants_json(int count, char **words) {
    for (int i = 0; i < count && strcmp(words[i], "--") != 0; i++) {
        if (strcmp(words[i], "--json") == 0) {
            return true;
        }
    }
    return false;
}

static void report(const tl_error *error, bool as_json) {
    tl_print_error(error->text);
    if (as_json) {
        json_t *document = tl_json_document();
        tl_json_put_text(document, "status", "failed");
        tl_json_put_text(document, "reason", error->text);
        tl_json_put_text(document, "error", error->text);
        tl_json_print(document, stdout);
        json_decref(document);
    }
}

int main(int argc, char **argv) {
    tl_error error = {""};
    tl_exit code = dispatch(argc - 1, argv + 1, &error);
    if (error.text[0]) {
        report(&error, wants_json(argc - 1, argv + 1));
    }
    if (fflush(stdout) != 0 || ferror(stdout)) {
        fprintf(stderr, "tieline: cannot write to standard output: %s\n", strerror(errno));
        return TL_EXIT_BAD_INPUT;
    }
    return (int)code;
}
