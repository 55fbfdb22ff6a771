#include "files/words.h"

#include <stdio.h>
#include <string.h>

enum { LONGEST_NAME = 48 };

static bool significant(char c) {
    return gl_is_letter(c) || gl_is_digit(c) || (unsigned char)c >= 0x80;
}

static bool same(const char *a, const char *a_end, const char *b, const char *b_end) {
    for (;; a++, b++) {
        while (a < a_end && !significant(*a))
            a++;
        while (b < b_end && !significant(*b))
            b++;
        if (a == a_end || b == b_end)
            return a == a_end && b == b_end;
        if (gl_lower(*a) != gl_lower(*b))
            return false;
    }
}

static bool among(const char *name, const char *end, const char *names) {
    for (; *names; names += strspn(names, " ")) {
        const char *next = names + strcspn(names, " ");
        if (same(name, end, names, next))
            return true;
        names = next;
    }
    return false;
}

bool gl_same_name(const char *a, const char *b) { return same(a, a + strlen(a), b, b + strlen(b)); }

bool gl_name_among(const char *name, const char *names) {
    return among(name, name + strlen(name), names);
}

/* A word also ends where a capital follows two small letters, as in "EndTime" but not "kWh". */
static const char *word_end(const char *word) {
    const char *end = word;
    for (int small = 0; significant(*end) && !(small >= 2 && *end >= 'A' && *end <= 'Z'); end++)
        small = *end >= 'a' && *end <= 'z' ? small + 1 : 0;
    return end;
}

bool gl_has_word(const char *text, const char *words) {
    while (*text) {
        const char *end = word_end(text);
        if (end > text && among(text, end, words))
            return true;
        text = end > text ? end : text + 1;
    }
    return false;
}

static size_t fold(const char *name, char *folded) {
    size_t length = 0;
    for (; *name && length < LONGEST_NAME; name++)
        if (significant(*name))
            folded[length++] = gl_lower(*name);
    return length;
}

size_t gl_name_distance(const char *a, const char *b) {
    char first[LONGEST_NAME], second[LONGEST_NAME];
    const size_t rows = fold(a, first), columns = fold(b, second);
    size_t distance[LONGEST_NAME + 1];
    for (size_t j = 0; j <= columns; j++)
        distance[j] = j;
    for (size_t i = 0; i < rows; i++) {
        size_t diagonal = distance[0]++;
        for (size_t j = 0; j < columns; j++) {
            const size_t replaced = diagonal + (first[i] != second[j]);
            diagonal = distance[j + 1];
            distance[j + 1] = gl_min_size(replaced, 1 + gl_min_size(distance[j], diagonal));
        }
    }
    return distance[columns];
}

static const gl_unit units[] = {{"kWh", true, 0}, {"MWh", true, 3}, {"Wh", true, -3},
                                {"kW", false, 0}, {"MW", false, 3}, {"W", false, -3}};

const gl_unit *gl_unit_named(const char *name) {
    for (size_t i = 0; i < GL_LENGTH(units); i++)
        if (gl_same_name(name, units[i].name))
            return &units[i];
    return NULL;
}

static const char *next_word(const char *text) {
    while (*text && !significant(*text))
        text++;
    return text;
}

/* A unit may have been split into words, as in "k Wh", so the longest run that spells one wins. */
const gl_unit *gl_unit_in(const char *header) {
    for (const char *word = next_word(header); *word; word = next_word(word_end(word))) {
        const gl_unit *found = NULL;
        const char *end = word;
        for (int words = 0; words < 3; words++) {
            end = word_end(next_word(end));
            for (size_t i = 0; i < GL_LENGTH(units); i++)
                if (among(word, end, units[i].name))
                    found = &units[i];
        }
        /* A lone "w" or "W 12" is more likely a name: watts must end a longer header. */
        if (found && (found->name[1] || (word > header && !*next_word(word_end(word)))))
            return found;
    }
    return gl_has_word(header, "watt watts") ? gl_unit_named("W") : NULL;
}

const char *gl_without_unit(const char *header, char stem[GL_LONGEST_NAME]) {
    static const char marks[] = " _-/,()[]";
    snprintf(stem, GL_LONGEST_NAME, "%s", header);
    for (size_t end = strlen(stem);;) {
        while (end > 0 && strchr(marks, stem[end - 1]))
            end--;
        size_t start = end;
        while (start > 0 && gl_is_letter(stem[start - 1]))
            start--;
        while (start < end && !gl_unit_named(stem + start))
            start++;
        if (start == 0 || start == end ||
            (gl_is_letter(stem[start - 1]) && gl_lower(stem[start]) != 'k'))
            return stem;
        for (end = start; end > 0 && strchr(marks, stem[end - 1]);)
            end--;
        stem[end] = '\0';
    }
}
