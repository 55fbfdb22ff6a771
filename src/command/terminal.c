#include "command/terminal.h"

#include <math.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdio.h>
#include <time.h>

#include "report/page.h"

enum { BAR_WIDTH = 24 };

static atomic_llong interrupted_at_ms; /* 0 until then */

/* Some programs, such as timeout, deliver one request as two signals. Hence the second's grace. */
static void on_interrupt(int number) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    const long long milliseconds = 1 + now.tv_sec * 1000LL + now.tv_nsec / 1000000;
    if (interrupted_at_ms == 0)
        interrupted_at_ms = milliseconds;
    if (milliseconds - interrupted_at_ms < 1000)
        return;
    signal(number, SIG_DFL);
    raise(number);
}

void gl_catch_interrupts(void) {
    const struct sigaction action = {.sa_handler = on_interrupt, .sa_flags = SA_RESTART};
    sigaction(SIGINT, &action, NULL);
    sigaction(SIGTERM, &action, NULL);
    signal(SIGXFSZ, SIG_IGN); /* a file size limit then fails a write, like a full disk */
}

bool gl_interrupted(void) { return interrupted_at_ms != 0; }

void gl_bar_update(gl_bar *bar, const gridlasso_progress *progress) {
    if (!bar->enabled)
        return;
    const double now = gl_now();
    if (bar->started == 0) {
        bar->started = now;
        bar->next_draw = now + 0.1;
        bar->done_at_start = progress->done;
    }
    if (now < bar->next_draw)
        return;
    bar->next_draw = now + 0.1;
    bar->showing = true;
    /* A single solve's progress is the digits of its gap. */
    const double share = progress->total > 0 ? (double)progress->done / (double)progress->total
                                             : log(fmax(progress->gap, bar->tol)) / log(bar->tol);
    fputs("\r[", stderr);
    for (int k = 0; k < BAR_WIDTH; k++)
        fputc(k < share * BAR_WIDTH ? '#' : '.', stderr);
    if (progress->total == 0)
        fprintf(stderr, "] pass %.0f, gap %.1e", progress->passes, progress->gap);
    else
        fprintf(stderr, "] %.0f%%, %zu of %zu %s", 100 * share, progress->done, progress->total,
                bar->things);
    if (progress->primal_residual > 0 && progress->total == 0)
        fprintf(stderr, ", residuals %.0e %.0e", progress->primal_residual,
                progress->dual_residual);
    if (progress->done > bar->done_at_start)
        fprintf(stderr, ", %s left",
                gl_duration_phrase(
                    ceil((now - bar->started) * (double)(progress->total - progress->done) /
                         (double)(progress->done - bar->done_at_start)))
                    .text);
    fputs("\033[K", stderr);
}

void gl_bar_clear(gl_bar *bar) {
    if (bar->showing)
        fputs("\r\033[K", stderr);
    bar->showing = false;
}
