/* Random numbers addressed by (seed, purpose, index), so that a draw does not depend on how many
 * others were made, or on which rank made them. */
#ifndef GL_RANDOM_H
#define GL_RANDOM_H

#include <math.h>
#include <stdint.h>

typedef enum {
    GL_DRAW_FLEET = 1,
    GL_DRAW_DAY,
    GL_DRAW_STEP,
    GL_DRAW_FORECAST,
    GL_DRAW_WEIGHTS /* plus the number of the redraw */
} gl_draw;

typedef struct {
    uint64_t state;
} gl_random;

/* The SplitMix64 generator. */
static inline uint64_t gl_random_bits(gl_random *random) {
    uint64_t z = random->state += 0x9e3779b97f4a7c15U;
    z = (z ^ (z >> 30)) * 0xbf58476d1ce4e5b9U;
    z = (z ^ (z >> 27)) * 0x94d049bb133111ebU;
    return z ^ (z >> 31);
}

static inline gl_random gl_random_at(uint64_t seed, uint64_t purpose, uint64_t index) {
    gl_random random = {seed};
    random.state = gl_random_bits(&random) ^ purpose;
    random.state = gl_random_bits(&random) ^ index;
    random.state = gl_random_bits(&random);
    return random;
}

/* In (0, 1). */
static inline double gl_uniform(gl_random *random) {
    return ((double)(gl_random_bits(random) >> 12) + 0.5) * 0x1p-52;
}

/* N(0, 1), by the polar method. */
static inline double gl_normal(gl_random *random) {
    for (;;) {
        const double x = 2 * gl_uniform(random) - 1, y = 2 * gl_uniform(random) - 1;
        const double square = x * x + y * y;
        if (square < 1)
            return x * sqrt(-2 * log(square) / square);
    }
}

#endif
