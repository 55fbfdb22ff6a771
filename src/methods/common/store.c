#include "methods/common/store.h"

#include <stdlib.h>
#include <string.h>

static void *take(gl_store *store, size_t count, size_t size, bool marked) {
    store->failed = store->failed || !gl_reserve(&store->blocks, &store->capacity, store->count + 1,
                                                 sizeof *store->blocks);
    if (store->failed)
        return NULL;
    gl_stored_block *block = &store->blocks[store->count++];
    *block = (gl_stored_block){gl_allocate_zeroed(count, size),
                               marked ? gl_allocate(count, size) : NULL, count * size};
    store->failed = !block->memory || (marked && !block->marked);
    return store->failed ? NULL : block->memory;
}

void *gl_store_take(gl_store *store, size_t count, size_t size) {
    return take(store, count, size, false);
}

void *gl_store_take_lasting(gl_store *store, size_t count, size_t size) {
    return take(store, count, size, store->rewindable);
}

void gl_store_free(gl_store *store) {
    for (size_t k = 0; k < store->count; k++) {
        free(store->blocks[k].memory);
        free(store->blocks[k].marked);
    }
    free(store->blocks);
}

void gl_store_mark(const gl_store *store) {
    for (size_t k = 0; k < store->count; k++)
        if (store->blocks[k].marked)
            memcpy(store->blocks[k].marked, store->blocks[k].memory, store->blocks[k].bytes);
}

void gl_store_rewind(const gl_store *store) {
    for (size_t k = 0; k < store->count; k++)
        if (store->blocks[k].marked)
            memcpy(store->blocks[k].memory, store->blocks[k].marked, store->blocks[k].bytes);
}
