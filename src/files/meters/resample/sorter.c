/* Sorted runs go to the file, and are merged through a heap. */
#include "files/meters/resample/sorter.h"

#include <stdlib.h>
#include <unistd.h>

#include "files/text/temporary.h"

enum { RUN = 1 << 15, BUFFERED = 32 };

static int in_order(const void *first, const void *second) {
    const gl_reading *a = first, *b = second;
    if (a->track != b->track)
        return a->track < b->track ? -1 : 1;
    if (a->start != b->start)
        return a->start < b->start ? -1 : 1;
    return (a->line > b->line) - (a->line < b->line);
}

static gridlasso_code no_room(const gl_sorter *sorter, gridlasso_error *error) {
    return GL_FAIL(
        error, GRIDLASSO_IO_FAILED,
        "%s: sorting its rows needs a temporary file, which failed (%m); set TMPDIR to a "
        "folder with room, or sort them by time",
        sorter->path);
}

static gridlasso_code store_run(gl_sorter *sorter, gridlasso_error *error) {
    if (!sorter->file)
        GL_TRY(gl_temporary_file(sorter->path, &sorter->file, error));
    qsort(sorter->held, sorter->count, sizeof *sorter->held, in_order);
    if (fwrite(sorter->held, sizeof *sorter->held, sorter->count, sorter->file) != sorter->count ||
        fflush(sorter->file) != 0)
        return no_room(sorter, error);
    sorter->stored += sorter->count;
    sorter->count = 0;
    return GRIDLASSO_OK;
}

gridlasso_code gl_sorter_add(gl_sorter *sorter, gl_reading reading, gridlasso_error *error) {
    if (sorter->count == RUN)
        GL_TRY(store_run(sorter, error));
    if (!gl_reserve(&sorter->held, &sorter->capacity, sorter->count + 1, sizeof reading))
        return GL_NO_MEMORY(error, "sorting the readings");
    sorter->held[sorter->count++] = reading;
    return GRIDLASSO_OK;
}

typedef struct {
    size_t next, end; /* in the file */
    gl_reading buffer[BUFFERED];
} run;

static const gl_reading *head(const run *r) { return &r->buffer[r->next % BUFFERED]; }

static bool refill(const gl_sorter *sorter, run *r) {
    const size_t bytes = gl_min_size(BUFFERED, r->end - r->next) * sizeof(gl_reading);
    return r->next % BUFFERED != 0 ||
           pread(fileno(sorter->file), r->buffer, bytes, (off_t)(r->next * sizeof(gl_reading))) ==
               (ssize_t)bytes;
}

static void sift_down(const run *runs, size_t *heap, size_t count, size_t at) {
    for (size_t child = 0; (child = 2 * at + 1) < count; at = child) {
        child += child + 1 < count &&
                 in_order(head(&runs[heap[child + 1]]), head(&runs[heap[child]])) < 0;
        if (in_order(head(&runs[heap[at]]), head(&runs[heap[child]])) <= 0)
            return;
        const size_t parent = heap[at];
        heap[at] = heap[child];
        heap[child] = parent;
    }
}

static gridlasso_code merge(const gl_sorter *sorter, run *runs, size_t *heap, size_t count,
                            gl_reading_taker take, void *context, gridlasso_error *error) {
    for (size_t k = count; k-- > 0;) {
        runs[k].next = k * RUN;
        runs[k].end = gl_min_size((k + 1) * RUN, sorter->stored);
        heap[k] = k;
        if (!refill(sorter, &runs[k]))
            return no_room(sorter, error);
        sift_down(runs, heap, count, k);
    }
    while (count > 0) {
        run *first = &runs[heap[0]];
        GL_TRY(take(context, head(first), error));
        if (++first->next == first->end)
            heap[0] = heap[--count];
        else if (!refill(sorter, first))
            return no_room(sorter, error);
        sift_down(runs, heap, count, 0);
    }
    return GRIDLASSO_OK;
}

gridlasso_code gl_sorter_drain(gl_sorter *sorter, gl_reading_taker take, void *context,
                               gridlasso_error *error) {
    if (!sorter->file) {
        if (sorter->count > 0)
            qsort(sorter->held, sorter->count, sizeof *sorter->held, in_order);
        for (size_t k = 0; k < sorter->count; k++)
            GL_TRY(take(context, &sorter->held[k], error));
        return GRIDLASSO_OK;
    }
    GL_TRY(store_run(sorter, error));
    const size_t count = gl_divide_up(sorter->stored, RUN);
    run *runs = gl_allocate_zeroed(count, sizeof *runs);
    size_t *heap = gl_allocate_zeroed(count, sizeof *heap);
    const gridlasso_code code = runs && heap
                                    ? merge(sorter, runs, heap, count, take, context, error)
                                    : GL_NO_MEMORY(error, "sorting the readings");
    free(runs);
    free(heap);
    return code;
}

void gl_sorter_free(gl_sorter *sorter) {
    if (sorter->file)
        fclose(sorter->file);
    free(sorter->held);
}
