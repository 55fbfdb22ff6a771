#include "files/text/words.h"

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

bool gl_has_part(const char *text, const char *parts) {
    char folded[GL_LONGEST_NAME], part[LONGEST_NAME];
    size_t length = 0;
    for (; *text && length + 1 < sizeof folded; text++)
        if (significant(*text))
            folded[length++] = gl_lower(*text);
    folded[length] = '\0';
    for (; *parts; parts += strspn(parts, " ")) {
        const size_t size = strcspn(parts, " ");
        snprintf(part, sizeof part, "%.*s", (int)size, parts);
        if (strstr(folded, part))
            return true;
        parts += size;
    }
    return false;
}

const char *gl_without_words(const char *text, const char *words, char rest[GL_LONGEST_NAME]) {
    size_t length = 0;
    while (*text) {
        const char *end = word_end(text);
        const size_t size = (size_t)(end - text);
        if (size > 0 && !among(text, end, words) && length + size + 2 <= GL_LONGEST_NAME) {
            memcpy(rest + length, text, size);
            length += size;
            rest[length++] = ' ';
        }
        text = size > 0 ? end : text + 1;
    }
    rest[length] = '\0';
    return rest;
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
static const gl_unit milliwatts[] = {{"mW", false, -6}, {"mWh", true, -6}};

/* Letter case counts only where it tells milli from mega. */
static const gl_unit *unit_between(const char *name, const char *end) {
    for (size_t i = 0; i < GL_LENGTH(units); i++) {
        if (!among(name, end, units[i].name))
            continue;
        while (!significant(*name))
            name++;
        return name[0] == 'm' && name[1] == 'W' ? &milliwatts[units[i].energy] : &units[i];
    }
    return NULL;
}

const gl_unit *gl_unit_named(const char *name) {
    return gl_is_rate(name) ? NULL : unit_between(name, name + strlen(name));
}

bool gl_is_rate(const char *text) {
    static const char *const signs[] = {"$",      "%",   "\u20ac",   "\u00a3",
                                        "\u00a2", "/m2", "/m\u00b2", "/kWp"};
    for (size_t k = 0; k < GL_LENGTH(signs); k++)
        if (strstr(text, signs[k]))
            return true;
    const char *slash = strstr(text, " per ") ? strstr(text, " per ") : strchr(text, '/'),
               *end = slash;
    while (end && end > text && end[-1] == ' ')
        end--;
    const char *word = end;
    while (word && word > text && significant(word[-1]))
        word--;
    return word && word < end &&
           among(word, end,
                 "c p ct cent cents pence eur euro usd aud nzd cad gbp chf rp dkk sek nok kr ore "
                 "\u00f8re \u00f6re pln czk g kg t co2 gco2 kgco2 co2e");
}

static const char *next_word(const char *text) {
    while (*text && !significant(*text))
        text++;
    return text;
}

/* A unit may have been split into words, as in "k Wh", so the longest run that spells one wins. */
const gl_unit *gl_unit_in(const char *header) {
    if (gl_is_rate(header))
        return NULL;
    for (const char *word = next_word(header); *word; word = next_word(word_end(word))) {
        const gl_unit *found = NULL;
        const char *end = word;
        for (int words = 0; words < 3; words++) {
            end = word_end(next_word(end));
            found = unit_between(word, end) ? unit_between(word, end) : found;
        }
        const char *rest = word_end(word);
        if (found == &units[0] && strncmp(rest, "/h", 2) == 0 && !significant(rest[2]))
            return gl_unit_named("kW");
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
        while (start < end && !unit_between(stem + start, stem + end))
            start++;
        if (start == 0 || start == end ||
            (gl_is_letter(stem[start - 1]) && gl_lower(stem[start]) != 'k'))
            return stem;
        for (end = start; end > 0 && strchr(marks, stem[end - 1]);)
            end--;
        stem[end] = '\0';
    }
}
