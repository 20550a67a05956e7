#include "fleet/spawn.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <poll.h>
#include <sched.h>
#include <signal.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include "base/memory.h"
#include "net/loop.h"

enum {
    SIGNAL_COUNT = 4,
    /* How long an agent has to say where it listens. It is generous, for a busy machine. */
    START_TIMEOUT_MS = 60000,
    EXIT_CANNOT_RUN = 127, /* as a shell has it */
};

static const int fatal_signals[SIGNAL_COUNT] = {SIGINT, SIGTERM, SIGHUP, SIGQUIT};

typedef struct {
    pid_t id; /* 0 if not started */
    int output;
} child;

struct tl_children {
    char program[PATH_MAX];
    int count;
    child *items;
    bool handled[SIGNAL_COUNT];
};

static tl_children *volatile live_children;

static bool try_folder(char *program, const char *folder, size_t length) {
    int size = snprintf(program, PATH_MAX, "%.*s/tielined", (int)length, folder);
    return length > 0 && size < PATH_MAX && access(program, X_OK) == 0;
}

static bool find_program(char *program) {
    char own[PATH_MAX];
    size_t size = sizeof own;
    const char *slash = uv_exepath(own, &size) == 0 ? strrchr(own, '/') : NULL;
    if (slash && try_folder(program, own, (size_t)(slash - own))) {
        return true;
    }
    for (const char *at = getenv("PATH"); at && *at;) {
        size_t length = strcspn(at, ":");
        if (try_folder(program, at, length)) {
            return true;
        }
        at += length + (at[length] == ':');
    }
    return false;
}

/* Local agents have no state to save, and SIGKILL also ends one that is stopped or is solving. */
static void kill_and_reap(const tl_children *children) {
    for (int k = 0; k < children->count; k++) {
        if (children->items[k].id > 0) {
            kill(children->items[k].id, SIGKILL);
        }
    }
    for (int k = 0; k < children->count; k++) {
        pid_t id = children->items[k].id;
        children->items[k].id = 0;
        while (id > 0 && waitpid(id, NULL, 0) < 0 && errno == EINTR) {
        }
    }
}

/* The kernel would kill them anyway, but would leave the reaping to an init that may not do it. */
static void on_fatal_signal(int number) {
    if (live_children) {
        kill_and_reap(live_children);
    }
    signal(number, SIG_DFL);
    raise(number);
}

static sigset_t block_fatal_signals(void) {
    sigset_t blocked;
    sigset_t before;
    sigemptyset(&blocked);
    for (int i = 0; i < SIGNAL_COUNT; i++) {
        sigaddset(&blocked, fatal_signals[i]);
    }
    pthread_sigmask(SIG_BLOCK, &blocked, &before);
    return before;
}

tl_children *tl_children_new(int count, tl_error *error) {
    tl_children *children = TL_NEW(tl_children, 1);
    if (!find_program(children->program)) {
        tl_fail(error, "cannot find tielined beside this program or on PATH");
        free(children);
        return NULL;
    }
    tl_allow_many_descriptors();
    children->count = count;
    children->items = TL_NEW(child, count);
    live_children = children;
    for (int i = 0; i < SIGNAL_COUNT; i++) {
        struct sigaction action;
        sigaction(fatal_signals[i], NULL, &action);
        children->handled[i] = action.sa_handler == SIG_DFL;
        if (children->handled[i]) {
            action.sa_handler = on_fatal_signal;
            sigaction(fatal_signals[i], &action, NULL);
        }
    }
    return children;
}

static void drop_handlers(const tl_children *children) {
    for (int i = 0; i < SIGNAL_COUNT; i++) {
        if (children->handled[i]) {
            signal(fatal_signals[i], SIG_DFL);
        }
    }
}

/* A descriptor above the standard three, which the child is about to overwrite. */
static int lifted(int descriptor) {
    if (descriptor < 0 || descriptor > STDERR_FILENO) {
        return descriptor;
    }
    int higher = fcntl(descriptor, F_DUPFD_CLOEXEC, STDERR_FILENO + 1);
    close(descriptor);
    return higher;
}

/* Between vfork and exec, so only system calls, and no writing to memory. The child leaves our
 * process group, so that after Ctrl-C it can still be asked for its latest solution. */
static void become_agent(const tl_children *children, pid_t parent, int input, int output,
                         const sigset_t *mask) {
    char *words[] = {(char *)children->program, "--config", "-", "--print-address", NULL};
    drop_handlers(children);
    /* The parent may have died before the request took effect. */
    if (prctl(PR_SET_PDEATHSIG, SIGKILL) == 0 && getppid() == parent && setpgid(0, 0) == 0 &&
        dup2(input, STDIN_FILENO) >= 0 && dup2(output, STDOUT_FILENO) >= 0) {
        /* Agents that share cores gain nothing by interrupting each other with every message. */
        if (sched_getscheduler(0) == SCHED_OTHER) {
            sched_setscheduler(0, SCHED_BATCH, &(struct sched_param){0});
        }
        signal(SIGTTOU, SIG_IGN);
        pthread_sigmask(SIG_SETMASK, mask, NULL);
        execv(children->program, words);
    }
    _exit(EXIT_CANNOT_RUN);
}

/* fork would copy the whole grid's page tables for each agent, and posix_spawn cannot ask for the
 * signal at the parent's death. */
static pid_t spawn(const tl_children *children, int input, int output, const sigset_t *mask) {
    pid_t parent = getpid();
    pid_t id = vfork(); // NOLINT(clang-analyzer-security.insecureAPI.vfork)
    if (id == 0) {
        become_agent(children, parent, input, output, mask); // NOLINT(clang-analyzer-unix.Vfork)
    }
    return id;
}

bool tl_children_start(tl_children *children, int k, const char *config, tl_error *error) {
    /* A file in memory takes any size without blocking, and has no name to clean up. */
    int input = lifted(memfd_create("agent.yaml", MFD_CLOEXEC));
    int ends[2] = {-1, -1};
    pid_t id = -1;
    sigset_t mask = block_fatal_signals();
    if (input >= 0 && pwrite(input, config, strlen(config), 0) == (ssize_t)strlen(config) &&
        pipe2(ends, O_CLOEXEC) == 0) {
        ends[1] = lifted(ends[1]);
        id = spawn(children, input, ends[1], &mask);
    }
    if (id > 0) {
        children->items[k] = (child){id, ends[0]};
    } else {
        tl_fail(error, "cannot start the agent of area %d: %s", k + 1, strerror(errno));
        close(ends[0]);
    }
    pthread_sigmask(SIG_SETMASK, &mask, NULL);
    close(input);
    close(ends[1]);
    return id > 0;
}

bool tl_children_address(tl_children *children, int k, tl_address *address, tl_error *error) {
    struct pollfd output = {children->items[k].output, POLLIN, 0};
    int ready = 0;
    while ((ready = poll(&output, 1, START_TIMEOUT_MS)) < 0 && errno == EINTR) {
    }
    /* The line is written at once, and is shorter than a pipe ever splits. */
    char line[TL_ADDRESS_SIZE] = "";
    if (ready <= 0 || read(output.fd, line, sizeof line - 1) <= 0) {
        return tl_fail(error, "the agent of area %d (%s) did not start", k + 1, children->program);
    }
    line[strcspn(line, "\n")] = 0;
    return tl_address_parse(line, -1, address, error);
}

void tl_children_end(tl_children *children) {
    if (!children) {
        return;
    }
    sigset_t mask = block_fatal_signals();
    for (int k = 0; k < children->count; k++) {
        if (children->items[k].id > 0) {
            close(children->items[k].output);
        }
    }
    kill_and_reap(children);
    live_children = NULL;
    drop_handlers(children);
    pthread_sigmask(SIG_SETMASK, &mask, NULL);
    free(children->items);
    free(children);
}
