/* Text in memory, for every reader and writer. Nothing in this folder depends on the locale or on
 * the machine's time zone. This header compares names as people type them, folding only ASCII.
 * Beside it are lists of names.h, exact number.h, dates in stamp.h with zone.h and summer_time.h,
 * and a sentence.h for a message. */
#ifndef GL_WORDS_H
#define GL_WORDS_H

#include "base/base.h"

enum { GL_LONGEST_NAME = 1024 };

static inline bool gl_is_digit(char c) { return c >= '0' && c <= '9'; }
static inline char gl_lower(char c) { return (char)(c >= 'A' && c <= 'Z' ? c - 'A' + 'a' : c); }
static inline bool gl_is_letter(char c) { return gl_lower(c) >= 'a' && gl_lower(c) <= 'z'; }

static inline const char *gl_plural(size_t count) { return count == 1 ? "" : "s"; }

/* Equal but for letter case, spaces and punctuation: "Capacity (kWh)" is "capacity_kwh". */
bool gl_same_name(const char *a, const char *b);
/* `names` is a list separated by spaces. */
bool gl_name_among(const char *name, const char *names);
/* Whether any of the listed words is a word of `text`. */
bool gl_has_word(const char *text, const char *words);

/* Whether any of the listed parts, in small letters, lies within the text once that is folded. */
bool gl_has_part(const char *text, const char *parts);
/* Copies the words of the text that are not listed, and returns the copy. */
const char *gl_without_words(const char *text, const char *words, char rest[GL_LONGEST_NAME]);

/* The edit distance between the start of two names, folded as above. */
size_t gl_name_distance(const char *a, const char *b);

typedef struct {
    const char *name;
    bool energy;
    int shift; /* the power of ten that converts it to kW or kWh */
} gl_unit;

/* Whether it tells of money, of a percentage, or of something per kWh, as "c/kWh" does. */
bool gl_is_rate(const char *text);
/* The unit of that name, or NULL. */
const gl_unit *gl_unit_named(const char *name);
/* The unit that a column's header mentions, or NULL. */
const gl_unit *gl_unit_in(const char *header);

/* Copies a header without the units at its end, as in "T1 (kW)" or "T1_kw", and returns the copy.
 */
const char *gl_without_unit(const char *header, char stem[GL_LONGEST_NAME]);

#endif
