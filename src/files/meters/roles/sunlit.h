/* Telling solar power by its numbers. */
#ifndef GL_SUNLIT_H
#define GL_SUNLIT_H

#include "files/meters/common/meter_file.h"

/* With fewer rises or falls than this, their pattern says nothing. */
enum { GL_TELLING_RISES = 12 };
/* Of its mean, and of 1: what solar power stays below at night. */
#define GL_DARK 0.03

/* Next to nothing at night, under a name that does not say whether it is drawn or fed in. A plain
 * name is doubted only if the numbers rise and fall as the sun does. */
static inline bool gl_is_sunlit(const gl_candidate *c) {
    const gl_numbers *n = &c->numbers;
    const bool doubted =
        c->sense.meaning == GL_UNKNOWN ||
        (c->sense.meaning == GL_PLAIN && gl_min_size(n->rises, n->falls) >= GL_TELLING_RISES);
    return doubted && !c->counter && n->at_night > 2 && n->least >= 0 &&
           n->night_magnitude / (double)n->at_night <
               GL_DARK * fmin(1, n->magnitude / (double)n->numbers);
}

#endif
