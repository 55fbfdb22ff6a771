#include "files/text/names.h"

#include <stdlib.h>
#include <string.h>

const char *gl_name(const gl_names *names, size_t number) {
    return names->bytes + names->starts[number];
}

bool gl_names_append(gl_names *names, const char *name) {
    const size_t size = strlen(name) + 1;
    if (!gl_reserve(&names->bytes, &names->byte_capacity, names->length + size, 1) ||
        !gl_reserve(&names->starts, &names->start_capacity, names->count + 1,
                    sizeof *names->starts))
        return false;
    memcpy(names->bytes + names->length, name, size);
    names->starts[names->count++] = names->length;
    names->length += size;
    return true;
}

/* The slot that holds the name, or the free one where it belongs. */
static uint32_t *slot_of(const gl_names *names, const char *name) {
    const uint64_t hash = gl_hash(GL_HASH_START, name, strlen(name));
    size_t at = (size_t)(hash ^ hash >> 32);
    while (names->slots[at &= names->slot_count - 1] &&
           strcmp(gl_name(names, names->slots[at] - 1), name) != 0)
        at++;
    return &names->slots[at];
}

bool gl_names_expect(gl_names *names, size_t count) {
    if (2 * count <= names->slot_count)
        return true;
    size_t slot_count = 64;
    while (slot_count < 3 * count)
        slot_count *= 2;
    uint32_t *slots = count < UINT32_MAX ? gl_allocate(slot_count, sizeof *slots) : NULL;
    if (!slots)
        return false;
    free(names->slots);
    names->slots = memset(slots, 0, slot_count * sizeof *slots);
    names->slot_count = slot_count;
    for (size_t i = 0; i < names->count; i++)
        *slot_of(names, gl_name(names, i)) = (uint32_t)i + 1;
    return true;
}

bool gl_names_intern(gl_names *names, const char *name, size_t *number) {
    if (!gl_names_expect(names, names->count + 1))
        return false;
    uint32_t *slot = slot_of(names, name);
    if (!*slot && !gl_names_append(names, name))
        return false;
    if (!*slot)
        *slot = (uint32_t)names->count;
    *number = *slot - 1;
    return true;
}

bool gl_names_find(const gl_names *names, const char *name, size_t *number) {
    const uint32_t slot = names->slot_count > 0 ? *slot_of(names, name) : 0;
    *number = slot - 1;
    return slot > 0;
}

void gl_names_free(gl_names *names) {
    free(names->bytes);
    free(names->starts);
    free(names->slots);
    *names = (gl_names){0};
}
