#include "manual/help.h"

#include "formats/format.h"

#include <stdio.h>
#include <string.h>

enum {
    INDENT = 26, /* the column in which explanations start */
    WIDTH = 80
};

static const struct {
    const char *name, *meaning;
} OPERANDS[] = {
    {"SCENARIO", "a YAML file that adds profiles, solar and storage to a case"},
    {"RESULT.json", "what a command printed with --json, or wrote with --out"},
    {"FLEET", "the fleet.yaml that split wrote"},
};

static void print_entry(const char *name, const char *value, const char *text) {
    int column = printf("  %s %s", name, value ? value : "");
    while (*text) {
        int length = (int)strcspn(text, " ");
        if (column + 1 + length > WIDTH) {
            putchar('\n');
            column = 0;
        }
        column += printf("%*s%.*s", column < INDENT ? INDENT - column : 1, "", length, text);
        text += length + (text[length] == ' ');
    }
    putchar('\n');
}

static void print_case_formats(void) {
    char text[TL_TEXT_SIZE] = "";
    for (int i = 0; tl_format_at(i); i++) {
        const char *separator = tl_format_at(i + 1) ? ", " : ", or ";
        tl_text_append(text, "%s%s", i ? separator : "", tl_format_at(i)->description);
    }
    print_entry("CASE", NULL, text);
}

/* Explains the operands that `used` names, or all if it is NULL. */
static void print_operands(const char *used) {
    puts("\nInput:");
    if (!used || strstr(used, "CASE")) {
        print_case_formats();
    }
    for (size_t i = 0; i < sizeof OPERANDS / sizeof *OPERANDS; i++) {
        if (!used || strstr(used, OPERANDS[i].name)) {
            print_entry(OPERANDS[i].name, NULL, OPERANDS[i].meaning);
        }
    }
}

void tl_print_overview(const tl_command *const *commands) {
    puts("Tieline: optimal power flow, solved by one agent per area.\n\n"
         "Usage: tieline COMMAND [OPTIONS]\n\nCommands:");
    for (; *commands; commands++) {
        print_entry((*commands)->name, (*commands)->operand, (*commands)->summary);
    }
    print_operands(NULL);
    puts("\nOptions:");
    print_entry("--help", NULL, "show this help; after a command, its options");
    print_entry("--version", NULL, "show the version");
    print_entry("--manual", NULL, "print the manual page, for 'man -l -'");
    print_entry("--completion", "bash|zsh", "print the shell's completion script");
    puts("\nExit code: 0 done or optimal, 1 ran with another status, 2 bad usage or input.");
}

void tl_describe_option(const tl_option *option, char *text) {
    tl_text_append(text, "%s", option->help);
    if (option->list_values) {
        option->list_values(text);
    }
    if (option->preset) {
        tl_text_append(text, " (default: %s)", option->preset);
    }
    if (option->needs) {
        tl_text_append(text, " (needs %s)", option->needs);
    }
}

void tl_print_help(const tl_command *command) {
    printf("Usage: tieline %s %s [OPTIONS]\n\n%s.\n", command->name, command->operand,
           command->summary);
    print_operands(command->operand);
    for (const tl_option_group *const *group = command->groups; *group; group++) {
        printf("\n%s:\n", (*group)->title);
        for (const tl_option *option = (*group)->options; option->name; option++) {
            char text[TL_TEXT_SIZE] = "";
            tl_describe_option(option, text);
            print_entry(option->name, option->value, text);
        }
    }
}
