/* tieline(1), in roff. */
#include "manual/help.h"
#include "manual/manual.h"

#include <stdio.h>

static const char HEAD[] =
    ".TH TIELINE 1 \"\" \"Tieline " TL_VERSION "\" \"User Commands\"\n.nh\n.ad l\n"
    ".SH NAME\ntieline \\- optimal power flow, solved by one agent per area\n"
    ".SH SYNOPSIS\n.B tieline\n.I command operand\n.RI [ options ]\n.br\n"
    ".B tieline \\-\\-help\n|\n.B \\-\\-version\n|\n.B \\-\\-manual\n|\n"
    ".B \\-\\-completion\n.BR bash | zsh\n"
    ".SH DESCRIPTION\n.B tieline\nsplits a grid into areas, seeds one\n.BR tielined (8)\n"
    "agent per area, and collects their result. It takes no part in their iteration.\n"
    "A case is a MATPOWER file (.m or .mat) or an OpenDSS script (.dss); a scenario is YAML;\n"
    "a fleet is the fleet.yaml that\n.B split\nwrote.\n"
    "Results go to standard output, and warnings and progress to standard error.\n";

static const char FOOT[] =
    ".SH EXIT STATUS\n.TP\n.B 0\nDone, or optimal.\n"
    ".TP\n.B 1\nIt ran, and ended with another status.\n"
    ".TP\n.B 2\nBad usage or input, or output that could not be written.\n"
    ".SH ENVIRONMENT\n.TP\n.B NO_COLOR\nIf set and not empty, turns colour off.\n"
    ".SH EXAMPLES\n.EX\ntieline solve grid.m \\-\\-areas 8 \\-\\-verify \\-\\-out results\n"
    "tieline split grid.m \\-\\-hosts hosts.csv \\-\\-out fleet\n.EE\n"
    ".SH SEE ALSO\n.BR tielined (8),\nand the guides in share/doc/tieline.\n";

static void print_escaped(const char *text) {
    fputs("\\&", stdout);
    for (; *text; text++) {
        printf(*text == '-' || *text == '\\' ? "\\%c" : "%c", *text);
    }
}

static void print_option(const tl_option *option) {
    fputs(".TP\n\\fB", stdout);
    print_escaped(option->name);
    fputs("\\fI ", stdout);
    print_escaped(option->value ? option->value : "");
    puts("\\fR");
    char text[TL_TEXT_SIZE] = "";
    tl_describe_option(option, text);
    print_escaped(text);
    putchar('\n');
}

static bool has_group(const tl_command *command, const tl_option_group *wanted) {
    const tl_option_group *const *group = command->groups;
    while (*group && *group != wanted) {
        group++;
    }
    return *group != NULL;
}

/* A group of options is printed once, with the first command that has it. */
static void print_group(const tl_command *const *commands, const tl_command *first,
                        const tl_option_group *group) {
    while (!has_group(*commands, group)) {
        commands++;
    }
    if (*commands != first) {
        return;
    }
    printf(".SS \"%s (%s", group->title, first->name);
    for (commands++; *commands; commands++) {
        if (has_group(*commands, group)) {
            printf(", %s", (*commands)->name);
        }
    }
    puts(")\"");
    for (const tl_option *option = group->options; option->name; option++) {
        print_option(option);
    }
}

void tl_print_manual(const tl_command *const *commands) {
    printf("%s.SH COMMANDS\n", HEAD);
    for (const tl_command *const *command = commands; *command; command++) {
        printf(".TP\n\\fB%s \\fI%s\\fR\n", (*command)->name, (*command)->operand);
        print_escaped((*command)->summary);
        puts(".");
    }
    puts(".SH OPTIONS\nEach heading names the commands that take its options.");
    for (const tl_command *const *command = commands; *command; command++) {
        for (const tl_option_group *const *group = (*command)->groups; *group; group++) {
            print_group(commands, *command, *group);
        }
    }
    fputs(FOOT, stdout);
}
