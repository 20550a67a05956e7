#include "terminal/progress.h"

#include "net/loop.h"
#include "terminal/colour.h"

#include <inttypes.h>
#include <stdio.h>
#include <sys/ioctl.h>
#include <unistd.h>

/* Often enough to look live, and seldom enough to cost nothing. */
static const double REDRAW_S = 0.1;

enum {
    USUAL_COLUMNS = 80 /* for a terminal that does not tell its width */
};

/* A line that wrapped could not be drawn over, so it is cut to the terminal's width. */
static void draw(const char *line) {
    struct winsize size;
    bool known = ioctl(STDERR_FILENO, TIOCGWINSZ, &size) == 0 && size.ws_col > 0;
    fprintf(stderr, "\r%.*s\033[K", (known ? size.ws_col : USUAL_COLUMNS) - 1, line);
}

tl_progress tl_progress_begin(int area_count) {
    tl_progress progress = {
        .visible = tl_is_terminal(stderr), .area_count = area_count, .start_s = tl_now() / 1000};
    if (progress.visible) {
        char line[TL_TEXT_SIZE] = "";
        tl_text_append(line, "%d agents starting", area_count);
        draw(line);
    }
    return progress;
}

bool tl_progress_show(void *context, const tl_outcome *so_far) {
    tl_progress *progress = context;
    double now_s = tl_now() / 1000;
    if (now_s >= progress->next_s) {
        progress->next_s = now_s + REDRAW_S;
        char line[TL_TEXT_SIZE] = "";
        tl_text_append(line, "%d agents  round %.0f  mismatch %.1e  %" PRIu64 " messages  %.1f s",
                       progress->area_count, so_far->rounds, so_far->mismatch, so_far->messages,
                       now_s - progress->start_s);
        if (so_far->steps > 0) {
            line[0] = '\0';
            tl_text_append(line, "%d agents  step %d  %.1f s", progress->area_count, so_far->steps,
                           now_s - progress->start_s);
        }
        draw(line);
    }
    return true;
}

void tl_progress_end(const tl_progress *progress) {
    if (progress->visible) {
        draw("");
    }
}
