#include "results/shortfalls.h"

#include <string.h>

void gl_shortfalls_note(gl_shortfalls *shortfalls, const char *id, double kwh) {
    size_t at = shortfalls->count;
    while (at > 0 && shortfalls->largest[at - 1].kwh < kwh)
        at--;
    if (at == GL_NAMED_SHORTFALLS)
        return;
    shortfalls->count = gl_min_size(shortfalls->count + 1, GL_NAMED_SHORTFALLS);
    gl_shortfall *place = &shortfalls->largest[at];
    memmove(place + 1, place, (shortfalls->count - 1 - at) * sizeof *place);
    snprintf(place->id, sizeof place->id, "%s", id);
    place->kwh = kwh;
}

void gl_shortfalls_add(gl_shortfalls *shortfalls, const gl_block *block) {
    const double *kwh = gl_block_values(block, GL_BLOCK_FIGURES);
    const char *id = gl_block_ids(block);
    for (size_t i = 0; i < block->count; i++, id += strlen(id) + 1)
        if (kwh[i] > 0)
            gl_shortfalls_note(shortfalls, id, kwh[i]);
}
