/* An order in which neighbours are alike. Households that share a SIMD register or a warp then
 * finish together, and every tenth of them is a faithful sample. */
#ifndef GL_LIKENESS_H
#define GL_LIKENESS_H

#include "base/base.h"
#include "model/battery.h"

enum { GL_LIKENESS_BITS = 48 };

/* Keys that begin with the same bits are of like batteries. Those that are absent come last. */
uint64_t gl_likeness_key(const gl_battery *battery);

/* Sorts by the upper GL_LIKENESS_BITS, and keeps the order of equal ones. Returns whichever of the
 * two arrays holds the result. */
uint64_t *gl_sort_keys(uint64_t *keys, uint64_t *spare, size_t count);

#endif
