#include "console/guard.h"

#include "text/text.h"

#include <arpa/inet.h>
#include <math.h>
#include <mbedtls/constant_time.h>
#include <netdb.h>
#include <sys/stat.h>

/* They need no escaping in an address or a header. */
static const char TOKEN_CHARACTERS[] =
    "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789-_";
static const char BLANKS[] = " \t\n";

static bool read_token(const char *path, char *token, tl_error *error) {
    char *text = tl_text_read(path, error);
    if (!text) {
        return false;
    }
    const char *start = text + strspn(text, BLANKS);
    size_t length = strspn(start, TOKEN_CHARACTERS);
    bool is_token = length >= TL_SHORTEST_TOKEN && length <= TL_LONGEST_TOKEN &&
                    !start[length + strspn(start + length, BLANKS)];
    memcpy(token, start, is_token ? length : 0);
    free(text);
    if (!is_token) {
        return tl_fail_at(error, path, 1, "a token is one word of %d to %d letters, digits, - or _",
                          TL_SHORTEST_TOKEN, TL_LONGEST_TOKEN);
    }
    struct stat status;
    return (stat(path, &status) == 0 && !(status.st_mode & S_IRWXO)) ||
           tl_fail_at(error, path, 0, "every user may open the token; run chmod 600 on it");
}

static bool check_allowed_host(const char *name, tl_error *error) {
    struct in6_addr address;
    return !strpbrk(name, ":/[") || inet_pton(AF_INET6, name, &address) == 1 ||
           tl_fail(error,
                   "--allow-host takes a name or an address alone, such as console.example.net, "
                   "not '%s'",
                   name);
}

bool tl_guard_init(tl_guard *guard, const tl_console_options *options, tl_error *error) {
    *guard = (tl_guard){.options = options,
                        .lock = PTHREAD_MUTEX_INITIALIZER,
                        .allowance = TL_REQUESTS_PER_S,
                        .counted = tl_now()};
    for (int i = 0; i < options->allowed_hosts.count; i++) {
        if (!check_allowed_host(options->allowed_hosts.items[i], error)) {
            return false;
        }
    }
    if (options->allows_faults && options->token_file) {
        return read_token(options->token_file, guard->token, error);
    }
    if (options->allows_faults) {
        tl_key key = tl_key_new();
        /* 32 hexadecimal digits are 128 bits. */
        snprintf(guard->token, sizeof guard->token, "%.32s", tl_key_hex(&key).text);
    }
    return true;
}

bool tl_guard_admits(tl_guard *guard) {
    pthread_mutex_lock(&guard->lock);
    tl_time now = tl_now();
    guard->allowance = fmin(TL_REQUESTS_PER_S,
                            guard->allowance + (now - guard->counted) / 1000 * TL_REQUESTS_PER_S);
    guard->counted = now;
    bool is_admitted = guard->allowance >= 1;
    guard->allowance -= is_admitted;
    pthread_mutex_unlock(&guard->lock);
    return is_admitted;
}

/* Takes the name out of NAME, NAME:PORT, [IPV6] or [IPV6]:PORT. */
static bool split_host(const char *host, char name[NI_MAXHOST]) {
    bool is_bracketed = host[0] == '[';
    const char *start = host + is_bracketed;
    size_t length = strcspn(start, is_bracketed ? "]" : ":");
    if (length >= NI_MAXHOST || (is_bracketed && start[length] != ']')) {
        return false;
    }
    snprintf(name, NI_MAXHOST, "%.*s", (int)length, start);
    const char *port = start + length + is_bracketed;
    return !*port || (*port == ':' && !port[1 + strspn(port + 1, "0123456789")]);
}

static bool is_loopback(const char *name) {
    struct in_addr address;
    return strcasecmp(name, "localhost") == 0 || strcmp(name, "::1") == 0 ||
           (inet_pton(AF_INET, name, &address) == 1 &&
            ntohl(address.s_addr) >> IN_CLASSA_NSHIFT == IN_LOOPBACKNET);
}

bool tl_guard_knows_host(const tl_guard *guard, const char *host) {
    char name[NI_MAXHOST];
    if (!host || !split_host(host, name)) {
        return false;
    }
    const tl_console_options *options = guard->options;
    bool is_known = is_loopback(name) || strcasecmp(name, options->host) == 0;
    for (int i = 0; i < options->allowed_hosts.count; i++) {
        is_known |= strcasecmp(name, options->allowed_hosts.items[i]) == 0;
    }
    return is_known;
}

/* What follows the prefix, in either case; NULL if the text does not start with it. */
static const char *after(const char *text, const char *prefix) {
    return strncasecmp(text, prefix, strlen(prefix)) == 0 ? text + strlen(prefix) : NULL;
}

bool tl_guard_is_own_origin(const char *origin, const char *host) {
    if (!origin) {
        return true;
    }
    /* A proxy in front of the console may add TLS. */
    const char *plain = after(origin, "http://"), *rest = plain ? plain : after(origin, "https://");
    return rest && strcasecmp(rest, host) == 0;
}

bool tl_guard_has_token(const tl_guard *guard, const char *authorization) {
    const char *given = authorization ? after(authorization, "Bearer ") : NULL;
    if (!guard->token[0] || !given || strlen(given) > TL_LONGEST_TOKEN) {
        return false;
    }
    char padded[sizeof guard->token] = "";
    snprintf(padded, sizeof padded, "%s", given);
    return mbedtls_ct_memcmp(padded, guard->token, sizeof padded) == 0;
}
