/* A list of strings, with an optional index that finds one by its text. */
#ifndef GL_NAMES_H
#define GL_NAMES_H

#include "base/base.h"

typedef struct {
    size_t count;
    char *bytes;
    size_t *starts;
    size_t length, byte_capacity, start_capacity;
    uint32_t *slots; /* open addressing: a name's number plus 1, or 0 */
    size_t slot_count;
} gl_names;

const char *gl_name(const gl_names *names, size_t number);

/* These return false when memory runs out. A list is filled by one or the other, not by both. */
bool gl_names_append(gl_names *names, const char *name);
/* Finds the name's number, appending it if it is new. */
bool gl_names_intern(gl_names *names, const char *name, size_t *number);

/* In a list with an index. */
bool gl_names_find(const gl_names *names, const char *name, size_t *number);

/* Makes room in the index for that many names in all, and indexes those that are there. */
bool gl_names_expect(gl_names *names, size_t count);

void gl_names_free(gl_names *names);

#endif
