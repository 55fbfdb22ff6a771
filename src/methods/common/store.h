/* A batch's memory. Each part of the methods takes its state from here, so that one call frees it
 * all, and one call takes a solve back. */
#ifndef GL_STORE_H
#define GL_STORE_H

#include "base/base.h"

typedef struct {
    void *memory, *marked;
    size_t bytes;
} gl_stored_block;

typedef struct {
    bool rewindable;
    bool failed; /* to give some memory; it still has to be freed */
    gl_stored_block *blocks;
    size_t count, capacity;
} gl_store;

/* Both give zeroed memory, or NULL. The second is for what one solve leaves to the next, and what
 * gl_store_rewind therefore has to restore. */
void *gl_store_take(gl_store *store, size_t count, size_t size);
void *gl_store_take_lasting(gl_store *store, size_t count, size_t size);
void gl_store_free(gl_store *store);

/* These two do nothing unless the store is rewindable. */
void gl_store_mark(const gl_store *store);
void gl_store_rewind(const gl_store *store);

/* The next `count` values of some memory that is being dealt out. */
static inline double *gl_deal(double **memory, size_t count) {
    *memory += count;
    return *memory - count;
}

#endif
