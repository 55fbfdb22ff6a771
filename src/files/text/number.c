#include "files/text/number.h"

#include <endian.h>
#include <float.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "files/text/words.h"

__extension__ typedef unsigned __int128 wide;

static const double tens[] = {1e0,  1e1,  1e2,  1e3,  1e4,  1e5,  1e6,  1e7,
                              1e8,  1e9,  1e10, 1e11, 1e12, 1e13, 1e14, 1e15,
                              1e16, 1e17, 1e18, 1e19, 1e20, 1e21, 1e22};

/* ---- Writing. printf is too slow for the millions of rows of a large schedule. ---- */

/* Eight digits at once, the first in the lowest byte: halve the number three times, in the lanes
 * of one word. */
static uint64_t eight_digits(uint64_t value) {
    uint64_t lanes = value / 10000 | value % 10000 << 32;
    uint64_t high = (lanes * 10486 >> 20) & 0x0000007f0000007fU;
    lanes = high | (lanes - 100 * high) << 16;
    high = (lanes * 103 >> 10) & 0x000f000f000f000fU;
    return high | (lanes - 10 * high) << 8;
}

char *gl_write_count(char *text, uint64_t value) {
    size_t length = 1;
    for (uint64_t rest = value; rest >= 10; rest /= 10)
        length++;
    for (size_t i = length; i-- > 0; value /= 10)
        text[i] = (char)('0' + value % 10);
    return text + length;
}

static char *write_by_printf(char *text, double value) {
    char printed[2 * GL_NUMBER_BYTES];
    snprintf(printed, sizeof printed, "%.17g", value);
    for (const char *c = printed; *c; c++) {
        if (gl_is_digit(*c) || gl_is_letter(*c) || *c == '-' || *c == '+')
            *text++ = *c;
        else if (text[-1] != '.')
            *text++ = '.'; /* the locale's mark, which may take several bytes */
    }
    return text;
}

/* value * 10^decimals, rounded to 17 or 18 digits, or to fewer where those identify the double.
 * With value = mantissa * 2^exponent all of this is exact in 128 bits. */
static uint64_t scaled_digits(uint64_t mantissa, int exponent, int decimals) {
    const uint64_t five = (uint64_t)(int64_t)(tens[decimals] / (double)(1 << decimals));
    const int shift = (-exponent - decimals) & 63; /* from 3 to 49 */
    const wide exact = (wide)mantissa * five;
    const uint64_t unit = (uint64_t)1 << shift, whole = (uint64_t)(exact >> shift),
                   fraction = (uint64_t)exact & (unit - 1);
    /* Doubles are `five` apart at this scale, half that below a power of two. */
    const uint64_t room = mantissa == (uint64_t)1 << 52 ? five / 4 : five / 2;
    const uint64_t shorter[] = {(whole + 5) / 10 * 10, (whole + 50) / 100 * 100,
                                (whole + 500) / 1000 * 1000};
    uint64_t best = whole + (2 * fraction >= unit);
    for (size_t i = 0; i < GL_LENGTH(shorter); i++) {
        const uint64_t fits = (shorter[i] - whole) * unit - fraction + room <= 2 * room;
        best += fits * (shorter[i] - best); /* a branch here would be unpredictable */
    }
    return best;
}

char *gl_write_number(char *text, double value) {
    if (value == 0)
        return mempcpy(text, "0", 1);
    if (!(fabs(value) >= 2e-6 && fabs(value) < 1e14))
        return write_by_printf(text, value);
    if (value < 0)
        *text++ = '-';
    uint64_t bits = 0;
    memcpy(&bits, &value, sizeof bits);
    const int binary = (int)(bits >> 52 & 0x7ff) - 1023;
    /* 1233 / 4096 is log10(2); the offset makes the division round down. */
    const int decimals = 16 - ((binary * 1233 + 10 * 4096) / 4096 - 10);
    const uint64_t scaled =
        scaled_digits((bits & 0xfffffffffffffU) | (uint64_t)1 << 52, binary - 52, decimals);
    const uint64_t words[] = {eight_digits(scaled / 10000000000000000U),
                              eight_digits(scaled / 100000000 % 100000000),
                              eight_digits(scaled % 100000000)};
    char digits[48] = {0}; /* with room for copies of a fixed size, which are much quicker */
    for (size_t k = 0; k < GL_LENGTH(words); k++) {
        const uint64_t characters = htole64(words[k] + 0x3030303030303030U);
        memcpy(digits + 8 * k, &characters, sizeof characters);
    }
    const int last = words[2] ? 2 : words[1] ? 1 : 0, point = 24 - decimals;
    const int first = __builtin_ctzll(words[0]) / 8,
              end = 8 * last + 8 - __builtin_clzll(words[last]) / 8;
    const int whole = first < point ? point - first : 1;
    memcpy(text, digits + point - whole, 16);
    if (end <= point)
        return text + whole;
    text[whole] = '.';
    memcpy(text + whole + 1, digits + point, 24);
    return text + whole + 1 + end - point;
}

/* ---- Reading ---- */

static inline bool skip(const char **text, const char *expected) {
    if (**text != *expected || strncmp(*text, expected, strlen(expected)) != 0)
        return false;
    *text += strlen(expected);
    return true;
}

static bool skip_minus(const char **text) {
    return skip(text, "-") || skip(text, "\u2212") || skip(text, "\u2013");
}

/* Returns how many digits there were. Those beyond any double's precision only scale it. */
static inline size_t take_digits(const char **text, gl_numeral *numeral) {
    const char *c = *text;
    size_t length = numeral->length;
    uint64_t whole = numeral->whole;
    while (length == 0 && *c == '0')
        c++;
    for (; gl_is_digit(*c) && length < GL_MOST_DIGITS; c++) {
        whole = 10 * whole + (uint64_t)(*c - '0');
        numeral->digits[length++] = *c;
    }
    for (; gl_is_digit(*c); c++)
        numeral->exponent++;
    numeral->whole = whole;
    const size_t count = (size_t)(c - *text);
    numeral->length = length;
    *text = c;
    return count;
}

static bool three_digits(const char *c) {
    return gl_is_digit(c[0]) && gl_is_digit(c[1]) && gl_is_digit(c[2]) && !gl_is_digit(c[3]);
}

/* Takes the runs of three that can only be thousands. Returns the point or comma between them. */
static char take_groups(const char **text, gl_numeral *numeral) {
    char separator = 0;
    for (;;) {
        const char *digits = *text;
        const bool mark = *digits == '.' || *digits == ',';
        if (mark)
            digits++;
        else if (!*digits || !(skip(&digits, " ") || skip(&digits, "'") ||
                               skip(&digits, "\u00a0") || skip(&digits, "\u202f")))
            break;
        if (!three_digits(digits))
            break;
        if (mark && (separator ? **text != separator : digits[3] != '.' && digits[3] != ','))
            break;
        separator = **text;
        *text = digits;
        take_digits(text, numeral);
    }
    return separator;
}

static void take_exponent(const char **text, gl_numeral *numeral) {
    if (gl_lower(**text) != 'e')
        return;
    const char *c = *text + 1;
    const bool negative = skip_minus(&c);
    if (!negative)
        skip(&c, "+");
    if (!gl_is_digit(*c))
        return;
    int exponent = 0;
    for (; gl_is_digit(*c); c++)
        exponent = exponent < 100000 ? 10 * exponent + (*c - '0') : exponent;
    numeral->exponent += negative ? -exponent : exponent;
    numeral->ambiguous = false;
    *text = c;
}

bool gl_read_numeral(const char *text, gl_numeral *numeral) {
    numeral->length = numeral->whole = 0;
    numeral->exponent = 0;
    numeral->mark = 0;
    numeral->ambiguous = numeral->negative = false;
    bool bracketed = false;
    if (!gl_is_digit(*text)) {
        bracketed = skip(&text, "(");
        numeral->negative = bracketed || skip_minus(&text);
        if (!numeral->negative)
            skip(&text, "+");
    }
    const size_t whole = take_digits(&text, numeral);
    const bool few_leading_digits = whole >= 1 && whole <= 3 && numeral->length == whole;
    const char separator = (char)(few_leading_digits ? take_groups(&text, numeral) : 0);
    size_t decimals = 0;
    if ((*text == '.' || *text == ',') && *text != separator) {
        numeral->mark = *text++;
        decimals = take_digits(&text, numeral);
        numeral->exponent -= (int)decimals;
        numeral->ambiguous = few_leading_digits && !separator && decimals == 3;
    }
    if (whole + decimals == 0)
        return false;
    take_exponent(&text, numeral);
    if (bracketed && !skip(&text, ")"))
        return false;
    if (*text && !numeral->negative)
        numeral->negative = skip_minus(&text);
    while (*text && (skip(&text, " ") || skip(&text, "\u00a0"))) {
    }
    numeral->suffix = text;
    return true;
}

/* Exact operands and one rounding give the nearest double. Rounding twice does too, unless the
 * first lands halfway between two doubles. */
static bool scale_exactly(const gl_numeral *numeral, int exponent, double *value) {
    if (numeral->length > 19 || abs(exponent) >= (int)GL_LENGTH(tens))
        return false;
    if (numeral->length <= 15) {
        const double whole = (double)(int64_t)numeral->whole;
        *value = exponent < 0 ? whole / tens[-exponent] : whole * tens[exponent];
        return true;
    }
    const long double whole = numeral->whole,
                      finer = exponent < 0 ? whole / tens[-exponent] : whole * tens[exponent];
    *value = (double)finer;
    const long double mirrored = finer + (finer - *value);
    return LDBL_MANT_DIG >= 64 && (finer == *value || (double)mirrored != mirrored);
}

double gl_numeral_value(gl_numeral *numeral, int shift) {
    const int exponent = numeral->exponent + shift;
    double value = 0;
    if (numeral->length > 0 && !scale_exactly(numeral, exponent, &value)) {
        /* Digits and an exponent: nothing that a locale changes. */
        char *end = stpcpy(numeral->digits + numeral->length, exponent < 0 ? "e-" : "e");
        *gl_write_count(end, (uint64_t)abs(exponent)) = '\0';
        value = strtod(numeral->digits, NULL);
    }
    return numeral->negative && value != 0 ? -value : value;
}
