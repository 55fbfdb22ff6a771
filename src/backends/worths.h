/* A pool's worths and sets in the host's memory. */
#ifndef GL_WORTHS_H
#define GL_WORTHS_H

#include "base/base.h"
#include "choice.h"

/* By position. The memory is not touched until it is used. */
typedef struct {
    size_t households;
    double *worth;
    unsigned char *sets;
} gl_worths;

/* With room for `padded` households. Free them also after a failure. */
bool gl_worths_create(gl_worths *worths, size_t households, size_t padded);
void gl_worths_free(gl_worths *worths);

/* As a backend's copy_worths. */
void gl_worths_copy(const gl_worths *worths, const gl_worths *host, bool inward);

gl_total gl_worths_weigh(const gl_worths *worths, const gl_choice *choice, int threads);
void gl_worths_enrol(const gl_worths *worths, const gl_choice *choice, unsigned set);

#endif
