#include "console/server.h"

#include "console/http_library.h"
#include "result/json.h"

#include <inttypes.h>

enum {
    MAX_CONNECTIONS = 200, /* each has a thread; a browser opens up to six */
    HEADER_BYTES = 16 << 10,
    BODY_BYTES = 4 << 10,
    IDLE_TIMEOUT_S = 10,
};

/* Made by embed.sh. */
extern const char tl_console_page[], tl_console_style[], tl_console_script[];

static const char JSON_TYPE[] = "application/json";

static const struct {
    const char *path, *type, *text;
} FILES[] = {
    {"/", "text/html; charset=utf-8", tl_console_page},
    {"/console.css", "text/css; charset=utf-8", tl_console_style},
    {"/console.js", "text/javascript; charset=utf-8", tl_console_script},
    {"/healthz", "text/plain; charset=utf-8", "ok\n"},
};

static const char *const DOCUMENT_PATHS[TL_DOCUMENT_COUNT] = {
    [TL_DOCUMENT_FLEET] = "/api/fleet",   [TL_DOCUMENT_STATUS] = "/api/status",
    [TL_DOCUMENT_GRID] = "/api/grid",     [TL_DOCUMENT_POINT] = "/api/point",
    [TL_DOCUMENT_EVENTS] = "/api/events", [TL_DOCUMENT_PLANT] = "/api/plant",
};

typedef struct {
    const char *path;
    unsigned (*carry_out)(tl_faults *faults, json_t *request, tl_error *error);
} action;

static const action ACTIONS[] = {
    {"/api/impair", tl_faults_impair},
    {"/api/event", tl_faults_disturb_plant},
};

/* On every answer. The policy lets the page load its own script and style and ask its own console,
 * and forbids all else, also any script that would turn text into markup. */
static const char *const HEADERS[][2] = {
    {"Content-Security-Policy",
     "default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self'; img-src data:; "
     "base-uri 'none'; form-action 'none'; frame-ancestors 'none'; "
     "require-trusted-types-for 'script'"},
    {"Cross-Origin-Resource-Policy", "same-origin"},
    {"X-Content-Type-Options", "nosniff"},
    {"Referrer-Policy", "same-origin"},
    {"Cache-Control", "no-store"},
};

typedef struct MHD_Connection connection;

/* A request that has passed the guard, from its headers to the end of its body. */
typedef struct {
    const action *action; /* NULL if it only reads */
    size_t size;
    char body[BODY_BYTES];
} admitted;

static const char *header(connection *from, const char *name) {
    return tl_mhd.lookup_connection_value(from, MHD_HEADER_KIND, name);
}

typedef struct {
    unsigned status;
    const char *type, *text;
    const char *header, *value; /* one more, if any */
} answer;

static enum MHD_Result send_answer(connection *to, answer content) {
    struct MHD_Response *response = tl_mhd.create_response_from_buffer(
        strlen(content.text), (void *)content.text, MHD_RESPMEM_MUST_COPY);
    if (!response) {
        return MHD_NO;
    }
    tl_mhd.add_response_header(response, "Content-Type", content.type);
    for (size_t i = 0; i < sizeof HEADERS / sizeof *HEADERS; i++) {
        tl_mhd.add_response_header(response, HEADERS[i][0], HEADERS[i][1]);
    }
    if (content.header) {
        tl_mhd.add_response_header(response, content.header, content.value);
    }
    enum MHD_Result result = tl_mhd.queue_response(to, content.status, response);
    tl_mhd.destroy_response(response);
    return result;
}

/* `reason` is left out of a success. */
static enum MHD_Result send_outcome(connection *to, unsigned status, const char *reason) {
    json_t *document = tl_json_document();
    tl_json_put_flag(document, "ok", status == MHD_HTTP_OK);
    if (status != MHD_HTTP_OK) {
        tl_json_put_text(document, "error", reason);
    }
    char *text = tl_page_json(document);
    json_decref(document);
    const char *challenge = status == MHD_HTTP_UNAUTHORIZED ? "WWW-Authenticate" : NULL;
    enum MHD_Result result =
        send_answer(to, (answer){status, JSON_TYPE, text, challenge, "Bearer"});
    free(text);
    return result;
}

static enum MHD_Result send_document(connection *to, tl_board *board, tl_document document) {
    const char *known = header(to, "If-None-Match");
    uint64_t tag = known && known[0] == '"' ? strtoull(known + 1, NULL, 16) : 0;
    char *text = tl_board_read(board, document, &tag);
    char quoted[24];
    snprintf(quoted, sizeof quoted, "\"%016" PRIx64 "\"", tag);
    enum MHD_Result result = send_answer(to, (answer){text ? MHD_HTTP_OK : MHD_HTTP_NOT_MODIFIED,
                                                      JSON_TYPE, text ? text : "", "ETag", quoted});
    free(text);
    return result;
}

static enum MHD_Result send_history(connection *to, tl_history *history) {
    const char *after = tl_mhd.lookup_connection_value(to, MHD_GET_ARGUMENT_KIND, "after");
    if (after && after[strspn(after, "0123456789")]) {
        return send_outcome(to, MHD_HTTP_BAD_REQUEST, "`after` must be a whole number");
    }
    char *text = tl_history_read(history, after ? strtoull(after, NULL, 10) : 0);
    enum MHD_Result result = send_answer(to, (answer){MHD_HTTP_OK, JSON_TYPE, .text = text});
    free(text);
    return result;
}

static enum MHD_Result read_path(connection *to, const tl_site *site, const char *path) {
    for (size_t i = 0; i < sizeof FILES / sizeof *FILES; i++) {
        if (strcmp(path, FILES[i].path) == 0) {
            return send_answer(to, (answer){MHD_HTTP_OK, FILES[i].type, .text = FILES[i].text});
        }
    }
    for (tl_document document = 0; document < TL_DOCUMENT_COUNT; document++) {
        if (strcmp(path, DOCUMENT_PATHS[document]) == 0) {
            return send_document(to, site->board, document);
        }
    }
    return strcmp(path, "/api/history") == 0
               ? send_history(to, site->history)
               : send_outcome(to, MHD_HTTP_NOT_FOUND, "there is no such page");
}

static enum MHD_Result change(connection *to, const tl_site *site, const admitted *request) {
    json_t *content = json_loadb(request->body, request->size, JSON_REJECT_DUPLICATES, NULL);
    tl_error error = {"the body must be one JSON object"};
    unsigned status = json_is_object(content)
                          ? request->action->carry_out(site->faults, content, &error)
                          : MHD_HTTP_BAD_REQUEST;
    json_decref(content);
    return send_outcome(to, status, error.text);
}

static const action *find_action(const char *path) {
    for (size_t i = 0; i < sizeof ACTIONS / sizeof *ACTIONS; i++) {
        if (strcmp(path, ACTIONS[i].path) == 0) {
            return &ACTIONS[i];
        }
    }
    return NULL;
}

/* Status 0 lets the request pass. */
typedef struct {
    unsigned status;
    const char *reason;
} refusal;

static refusal judge_change(connection *from, const tl_guard *guard) {
    if (!guard->options->allows_faults) {
        return (refusal){MHD_HTTP_FORBIDDEN, "the console is read-only; see --allow-faults"};
    }
    if (!tl_guard_has_token(guard, header(from, "Authorization"))) {
        return (refusal){MHD_HTTP_UNAUTHORIZED, "the token is missing or wrong"};
    }
    const char *type = header(from, "Content-Type");
    if (!type || strcspn(type, "; ") != strlen(JSON_TYPE) ||
        strncasecmp(type, JSON_TYPE, strlen(JSON_TYPE)) != 0) {
        return (refusal){MHD_HTTP_UNSUPPORTED_MEDIA_TYPE, "the body must be application/json"};
    }
    return (refusal){0};
}

/* By the headers alone, so that the body of a refused request is never read. */
static refusal judge(connection *from, tl_guard *guard, const char *method, bool changes) {
    const char *host = header(from, "Host"), *length = header(from, "Content-Length");
    if (!tl_guard_knows_host(guard, host)) {
        return (refusal){MHD_HTTP_FORBIDDEN,
                         "the console does not go by this name; see --allow-host"};
    }
    if (!tl_guard_is_own_origin(header(from, "Origin"), host)) {
        return (refusal){MHD_HTTP_FORBIDDEN, "the request comes from another origin"};
    }
    if (!tl_guard_admits(guard)) {
        return (refusal){MHD_HTTP_TOO_MANY_REQUESTS, "too many requests"};
    }
    if (changes ? strcmp(method, "POST") != 0
                : strcmp(method, "GET") != 0 && strcmp(method, "HEAD") != 0) {
        return (refusal){MHD_HTTP_METHOD_NOT_ALLOWED, changes ? "use POST" : "use GET"};
    }
    if (header(from, "Transfer-Encoding")) {
        return (refusal){MHD_HTTP_LENGTH_REQUIRED, "a body needs a Content-Length"};
    }
    if (length && strtoull(length, NULL, 10) > BODY_BYTES) {
        return (refusal){MHD_HTTP_CONTENT_TOO_LARGE, "the body is too long"};
    }
    return changes ? judge_change(from, guard) : (refusal){0};
}

/* The library calls it with the headers, then with each piece of the body, and then once more. */
static enum MHD_Result on_request(void *context, connection *from, const char *path,
                                  const char *method, const char *version, const char *piece,
                                  size_t *piece_size, void **state) {
    (void)version;
    const tl_site *site = context;
    admitted *request = *state;
    if (!request) {
        const action *wanted = find_action(path);
        refusal refused = judge(from, site->guard, method, wanted != NULL);
        if (refused.status) {
            return send_outcome(from, refused.status, refused.reason);
        }
        *state = request = TL_NEW(admitted, 1);
        request->action = wanted;
        return MHD_YES;
    }
    if (*piece_size > sizeof request->body - request->size) {
        return MHD_NO;
    }
    if (*piece_size > 0) {
        memcpy(request->body + request->size, piece, *piece_size);
        request->size += *piece_size;
        *piece_size = 0;
        return MHD_YES;
    }
    return request->action ? change(from, site, request) : read_path(from, site, path);
}

static void on_completed(void *context, connection *from, void **state,
                         enum MHD_RequestTerminationCode why) {
    (void)context, (void)from, (void)why;
    free(*state);
    *state = NULL;
}

tl_server *tl_server_start(const tl_listening *listening, tl_site *site, tl_error *error) {
    struct MHD_OptionItem options[] = {
        {MHD_OPTION_LISTEN_SOCKET, listening->descriptor, NULL},
        {MHD_OPTION_CONNECTION_LIMIT, MAX_CONNECTIONS, NULL},
        {MHD_OPTION_CONNECTION_MEMORY_LIMIT, HEADER_BYTES, NULL},
        {MHD_OPTION_CONNECTION_TIMEOUT, IDLE_TIMEOUT_S, NULL},
        {MHD_OPTION_NOTIFY_COMPLETED, (intptr_t)on_completed, NULL},
        {MHD_OPTION_END, 0, NULL},
    };
    tl_server *server = tl_mhd.start_daemon(
        MHD_USE_POLL_INTERNAL_THREAD | MHD_USE_THREAD_PER_CONNECTION | MHD_USE_ITC, 0, NULL, NULL,
        on_request, site, MHD_OPTION_ARRAY, options, MHD_OPTION_END);
    if (!server) {
        tl_fail(error, "cannot start the HTTP server on %s", listening->url);
    }
    return server;
}

void tl_server_stop(tl_server *server) {
    if (server) {
        tl_mhd.stop_daemon(server);
    }
}
