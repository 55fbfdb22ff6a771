/* One price of a tariff, in any of its forms: a number, a list, times of day, or a file. */
#ifndef GL_PRICE_H
#define GL_PRICE_H

#include "files/scenario/contents.h"

typedef struct {
    double number;
    double *values; /* by step from the start; NULL if it is that number throughout */
    size_t steps;
} gl_price;

/* It must cover `needed` steps from the problem's start, and more than `wanted` are of no use.
 * `key` is its name in full. The caller frees its values, also after a failure. */
gridlasso_code gl_price_read(gl_price *price, gridlasso_scenario *scenario, const cJSON *item,
                             const char *key, size_t needed, size_t wanted, gridlasso_error *error);

static inline double gl_price_at(const gl_price *price, size_t step) {
    return price->values ? price->values[step] : price->number;
}

#endif
