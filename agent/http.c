#include "http.h"

#include <nng/nng.h>
#include <nng/supplemental/http/http.h>

#include "base/memory.h"
#include "net/loop.h"

enum {
    STALE_MS = 10000,
    CHECK_TIMEOUT_MS = 5000,
};

/* Static, because nng may still be running a handler after its server is released. */
struct tl_http {
    nng_http_server *server;
    pthread_mutex_t lock; /* guards all below */
    char *metrics;
    char trouble[TL_TEXT_SIZE];
    tl_time published;
};

static tl_http instance = {.lock = PTHREAD_MUTEX_INITIALIZER};

static void respond(nng_aio *aio, uint16_t status, const char *type, const char *text) {
    nng_http_res *response = NULL;
    int code = nng_http_res_alloc(&response);
    code = code ? code : nng_http_res_set_status(response, status);
    code = code ? code : nng_http_res_set_header(response, "Content-Type", type);
    code = code ? code : nng_http_res_copy_data(response, text, strlen(text));
    if (code == 0) {
        nng_aio_set_output(aio, 0, response);
    } else if (response) {
        nng_http_res_free(response);
    }
    nng_aio_finish(aio, code);
}

static void serve_metrics(nng_aio *aio) {
    pthread_mutex_lock(&instance.lock);
    char *text = tl_strdup(instance.metrics ? instance.metrics : "");
    pthread_mutex_unlock(&instance.lock);
    respond(aio, NNG_HTTP_STATUS_OK, "text/plain; version=0.0.4; charset=utf-8", text);
    free(text);
}

static void serve_health(nng_aio *aio) {
    char text[TL_TEXT_SIZE] = "";
    pthread_mutex_lock(&instance.lock);
    const char *trouble =
        tl_now() - instance.published > STALE_MS ? "the event loop is stalled" : instance.trouble;
    bool well = !*trouble;
    tl_text_append(text, "%s\n", well ? "ok" : trouble);
    pthread_mutex_unlock(&instance.lock);
    respond(aio, well ? NNG_HTTP_STATUS_OK : NNG_HTTP_STATUS_SERVICE_UNAVAILABLE,
            "text/plain; charset=utf-8", text);
}

static int add_page(nng_http_server *server, const char *path, void (*serve)(nng_aio *)) {
    nng_http_handler *handler = NULL;
    int code = nng_http_handler_alloc(&handler, path, serve);
    code = code ? code : nng_http_handler_collect_body(handler, false, 0);
    code = code ? code : nng_http_server_add_handler(server, handler);
    if (code != 0 && handler) {
        nng_http_handler_free(handler);
    }
    return code;
}

tl_http *tl_http_open(const tl_address *address, tl_error *error) {
    nng_url *url = NULL;
    nng_http_server *server = NULL;
    instance.published = tl_now();
    int code = nng_url_parse(&url, tl_address_format(address, "http://").text);
    code = code ? code : nng_http_server_hold(&server, url);
    code = code ? code : add_page(server, "/metrics", serve_metrics);
    code = code ? code : add_page(server, "/healthz", serve_health);
    code = code ? code : nng_http_server_start(server);
    nng_url_free(url);
    if (code != 0) {
        if (server) {
            nng_http_server_release(server);
        }
        tl_fail(error, "cannot serve metrics on %s: %s", tl_address_format(address, "").text,
                nng_strerror(code));
        return NULL;
    }
    instance.server = server;
    return &instance;
}

void tl_http_close(tl_http *http) {
    if (http) {
        tl_http_publish(http, NULL, "stopping");
        nng_http_server_stop(http->server);
        nng_http_server_release(http->server);
    }
}

void tl_http_publish(tl_http *http, char *metrics, const char *trouble) {
    pthread_mutex_lock(&http->lock);
    free(http->metrics);
    http->metrics = metrics;
    http->trouble[0] = 0;
    tl_text_append(http->trouble, "%s", trouble);
    http->published = tl_now();
    pthread_mutex_unlock(&http->lock);
}

static bool fetch(const nng_url *url, nng_http_res *response, tl_error *error) {
    nng_http_client *client = NULL;
    nng_http_req *request = NULL;
    nng_aio *aio = NULL;
    if (nng_http_client_alloc(&client, url) != 0 || nng_http_req_alloc(&request, url) != 0 ||
        nng_aio_alloc(&aio, NULL, NULL) != 0) {
        abort(); /* out of memory */
    }
    nng_aio_set_timeout(aio, CHECK_TIMEOUT_MS);
    nng_http_client_transact(client, request, response, aio);
    nng_aio_wait(aio);
    int code = nng_aio_result(aio);
    nng_aio_free(aio);
    nng_http_req_free(request);
    nng_http_client_free(client);
    return code == 0 || tl_fail(error, "no answer from %s: %s", url->u_rawurl, nng_strerror(code));
}

bool tl_http_check_health(const tl_address *address, tl_error *error) {
    tl_address self = tl_address_of_self(address);
    char text[TL_TEXT_SIZE] = "";
    tl_text_append(text, "%s/healthz", tl_address_format(&self, "http://").text);
    nng_url *url = NULL;
    nng_http_res *response = NULL;
    if (nng_url_parse(&url, text) != 0 || nng_http_res_alloc(&response) != 0) {
        nng_url_free(url);
        return tl_fail(error, "cannot ask %s", text);
    }
    bool well = fetch(url, response, error);
    if (well && nng_http_res_get_status(response) != NNG_HTTP_STATUS_OK) {
        void *body = NULL;
        size_t size = 0;
        nng_http_res_get_data(response, &body, &size);
        well =
            tl_fail(error, "unhealthy: %.*s", size ? (int)size - 1 : 0, size ? (char *)body : "");
    }
    nng_http_res_free(response);
    nng_url_free(url);
    return well;
}
