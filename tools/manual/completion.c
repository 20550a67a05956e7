/* Completion for bash and zsh. The script completes tielined's options by reading its --help. */
#include "manual/manual.h"

#include "method/method.h"
#include "model/model.h"

#include <stdio.h>
#include <string.h>

static const char BASH_HEAD[] =
    "_tieline() {\n"
    "    local word=${COMP_WORDS[COMP_CWORD]} before=${COMP_WORDS[COMP_CWORD - 1]} words=\n"
    "    [[ $before == = ]] && before=${COMP_WORDS[COMP_CWORD - 2]}\n"
    "    [[ $word == = ]] && word=\n"
    "    [[ $word == -* ]] && before=-\n"
    "    ((COMP_CWORD == 1)) && before=first\n"
    "    [[ $1 == *tielined ]] && before=agent\n"
    "    case \"${COMP_WORDS[1]} $before\" in\n"
    "    *' agent') [[ $word == -* ]] && words=$(\"$1\" --help | grep -oP '^  \\K--\\S+') ;;\n";

static const char BASH_FOOT[] = "    esac\n"
                                "    mapfile -t COMPREPLY < <(compgen -W \"$words\" -- \"$word\")\n"
                                "}\ncomplete -o default -F _tieline tieline tielined\n";

static const char ZSH_HEAD[] =
    "#compdef tieline tielined\n"
    "[[ $service == tielined ]] && { _gnu_generic; return }\n"
    "local name=$words[2]\n"
    "if ((CURRENT > 2)); then shift words; ((CURRENT--)); else name=; fi\n"
    "case $name in\n";

/* The words that an option takes, with spaces between; empty if it takes any. */
static void list_choices(const tl_option *option, char *words) {
    if (option->kind == TL_OPTION_CHOICE) {
        tl_text_append(words, "%s", option->value);
    } else if (strcmp(option->name, "--model") == 0) {
        for (int i = 0; tl_model_at(i); i++) {
            tl_text_append(words, "%s ", tl_model_at(i)->name);
        }
    } else if (strcmp(option->name, "--method") == 0) {
        for (int i = 0; tl_method_at(i); i++) {
            tl_text_append(words, "%s ", tl_method_at(i)->name);
        }
    }
    for (char *at = words; (at = strchr(at, '|'));) {
        *at = ' ';
    }
}

static void print_bash_command(const tl_command *command) {
    for (const tl_option_group *const *group = command->groups; *group; group++) {
        for (const tl_option *option = (*group)->options; option->name; option++) {
            char choices[TL_TEXT_SIZE] = "";
            list_choices(option, choices);
            if (*choices) {
                printf("    '%s %s') words='%s' ;;\n", command->name, option->name, choices);
            }
        }
    }
    printf("    '%s -') words='", command->name);
    for (const tl_option_group *const *group = command->groups; *group; group++) {
        for (const tl_option *option = (*group)->options; option->name; option++) {
            printf("%s ", option->name);
        }
    }
    puts("' ;;");
}

static void print_bash(const tl_command *const *commands) {
    printf("%s    *' first') words='--help --version", BASH_HEAD);
    for (const tl_command *const *command = commands; *command; command++) {
        printf(" %s", (*command)->name);
    }
    puts("' ;;");
    for (; *commands; commands++) {
        print_bash_command(*commands);
    }
    fputs(BASH_FOOT, stdout);
}

/* Escapes the text for use within single quotes and square brackets. */
static void print_zsh_text(const char *text) {
    for (; *text; text++) {
        if (*text == '\'') {
            fputs("'\\''", stdout);
        } else {
            printf(strchr("[]:\\", *text) ? "\\%c" : "%c", *text);
        }
    }
}

static void print_zsh_option(const tl_option *option) {
    bool is_flag = option->kind == TL_OPTION_FLAG;
    printf(" \\\n    '%s%s%s[", option->kind == TL_OPTION_LIST ? "*" : "", option->name,
           is_flag ? "" : "=");
    print_zsh_text(option->help);
    putchar(']');
    if (!is_flag) {
        char choices[TL_TEXT_SIZE] = "";
        list_choices(option, choices);
        putchar(':');
        print_zsh_text(option->value);
        if (*choices) {
            printf(":(%s)", choices);
        } else {
            fputs(option->kind == TL_OPTION_TEXT ? ":_files" : ": ", stdout);
        }
    }
    putchar('\'');
}

static void print_zsh(const tl_command *const *commands) {
    printf("%s'') _values command", ZSH_HEAD);
    for (const tl_command *const *command = commands; *command; command++) {
        printf(" \\\n    '%s[", (*command)->name);
        print_zsh_text((*command)->summary);
        fputs("]'", stdout);
    }
    for (; *commands; commands++) {
        printf(" ;;\n%s) _arguments ':%s:_files'", (*commands)->name, (*commands)->operand);
        for (const tl_option_group *const *group = (*commands)->groups; *group; group++) {
            for (const tl_option *option = (*group)->options; option->name; option++) {
                print_zsh_option(option);
            }
        }
    }
    puts(" ;;\nesac");
}

bool tl_print_completion(const tl_command *const *commands, const char *shell, tl_error *error) {
    if (shell && strcmp(shell, "bash") == 0) {
        print_bash(commands);
    } else if (shell && strcmp(shell, "zsh") == 0) {
        print_zsh(commands);
    } else {
        return tl_fail(error, "--completion takes bash or zsh");
    }
    return true;
}
