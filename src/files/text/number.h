/* Numbers to and from text, exactly and whatever the locale. */
#ifndef GL_NUMBER_H
#define GL_NUMBER_H

#include "base/base.h"

enum { GL_NUMBER_BYTES = 48, GL_MOST_DIGITS = 64 };

/* Writes few digits that read back as the same double. It may use
 * GL_NUMBER_BYTES of the text. Returns the end; adds no terminator. */
char *gl_write_number(char *text, double value);
char *gl_write_count(char *text, uint64_t value);

/* A number as typed: with a point or a comma, marks between thousands, and any common kind of
 * minus. */
typedef struct {
    char digits[GL_MOST_DIGITS + GL_NUMBER_BYTES];
    size_t length;
    uint64_t whole; /* the digits as a number, if there are at most 19 */
    int exponent;   /* the value is digits * 10^exponent */
    bool negative;
    char mark;          /* the decimal mark, or 0 */
    bool ambiguous;     /* the mark could as well separate thousands, as in 1,234 */
    const char *suffix; /* what follows, such as "%" or "kWh" */
} gl_numeral;

/* False if the text does not begin with a number. */
bool gl_read_numeral(const char *text, gl_numeral *numeral);
/* The nearest double to the numeral times 10^shift. */
double gl_numeral_value(gl_numeral *numeral, int shift);

#endif
