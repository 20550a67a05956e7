#include "http/pages.h"

#include <stdlib.h>
#include <string.h>

#include "text/draft.h"

static char *respond(const char *method, const char *status, const char *body) {
    tl_draft draft;
    fprintf(tl_draft_begin(&draft),
            "HTTP/1.1 %s\r\nContent-Type: text/plain; version=0.0.4; charset=utf-8\r\n"
            "Content-Length: %zu\r\nConnection: close\r\n\r\n%s",
            status, strlen(body), strcmp(method, "HEAD") == 0 ? "" : body);
    return tl_draft_end(&draft);
}

char *tl_pages_answer(const tl_http_pages *pages, const char *request) {
    if (!strstr(request, "\n\r\n") && !strstr(request, "\n\n")) {
        return NULL;
    }
    char method[8] = "";
    char path[16] = "";
    if (sscanf(request, "%7s %15[^ ?]", method, path) != 2 ||
        (strcmp(method, "GET") != 0 && strcmp(method, "HEAD") != 0)) {
        return respond(method, "501 Not Implemented", "only GET and HEAD are served\n");
    }
    if (strcmp(path, "/metrics") == 0) {
        char *text = pages->metrics(pages->context);
        char *response = respond(method, "200 OK", text);
        free(text);
        return response;
    }
    if (strcmp(path, "/healthz") == 0) {
        tl_error problem;
        bool is_healthy = pages->is_healthy(pages->context, &problem);
        char text[TL_TEXT_SIZE] = "";
        tl_text_append(text, "%s\n", is_healthy ? "ok" : problem.text);
        return respond(method, is_healthy ? "200 OK" : "503 Service Unavailable", text);
    }
    return respond(method, "404 Not Found", "the pages are /metrics and /healthz\n");
}
