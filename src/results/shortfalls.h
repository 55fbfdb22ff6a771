/* The households that fall furthest short of what their owners require. */
#ifndef GL_SHORTFALLS_H
#define GL_SHORTFALLS_H

#include "results/block.h"

enum { GL_NAMED_SHORTFALLS = 10 };

typedef struct {
    char id[GL_LONGEST_ID + 1];
    double kwh;
} gl_shortfall;

typedef struct {
    size_t count;
    gl_shortfall largest[GL_NAMED_SHORTFALLS]; /* falling; equal ones in the fleet's order */
} gl_shortfalls;

/* Any amount can be ranked so. */
void gl_shortfalls_note(gl_shortfalls *shortfalls, const char *id, double kwh);
/* From a block whose figures are shortfalls. */
void gl_shortfalls_add(gl_shortfalls *shortfalls, const gl_block *block);

#endif
