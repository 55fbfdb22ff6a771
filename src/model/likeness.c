#include "model/likeness.h"

#include <string.h>

/* A key begins with the weight's order of magnitude. It then takes its bits by turns from four
 * logarithms (Morton's order), so that none is divided finely before the others are coarsely, and
 * one that is the same for all divides nothing. The state of charge comes last. */
enum { MAGNITUDES = 127, FEATURES = 4, FEATURE_BITS = 8, STATE_BITS = 9 };
/* The bits to an octave. The weight decides who sleeps, so it is divided most finely. */
enum { WEIGHT_BITS = 7, SIZE_BITS = 4 };
enum { FLOAT_FRACTION_BITS = 23, DIGIT_BITS = 8, DIGITS = 1 << DIGIT_BITS };

/* About 2^fraction_bits * (127 + log2(value)), from a float's own bits. */
static uint32_t logarithm(double value, int fraction_bits) {
    const float rounded = (float)value;
    uint32_t bits = 0;
    memcpy(&bits, &rounded, sizeof bits);
    return bits >> (FLOAT_FRACTION_BITS - fraction_bits);
}

/* Puts bit k of a byte at bit 4 k. */
static uint64_t spread(uint32_t feature) {
    uint32_t bits = feature & 0xffU;
    bits = (bits | bits << 12) & 0x000f000fU;
    bits = (bits | bits << 6) & 0x03030303U;
    return (bits | bits << 3) & 0x11111111U;
}

uint64_t gl_likeness_key(const gl_battery *battery) {
    if (battery->max_charge_kw + battery->max_discharge_kw <= 0)
        return ((uint64_t)1 << GL_LIKENESS_BITS) - 1;
    const uint32_t weight = logarithm(fabs(battery->weight), WEIGHT_BITS);
    const uint64_t features = spread(weight) << 3 |
                              spread(logarithm(battery->capacity_kwh, SIZE_BITS)) << 2 |
                              spread(logarithm(battery->max_discharge_kw, SIZE_BITS)) << 1 |
                              spread(logarithm(battery->max_charge_kw, SIZE_BITS));
    const uint64_t magnitude = gl_min_size(weight >> FEATURE_BITS, MAGNITUDES - 1);
    const double share = battery->soc_kwh / battery->capacity_kwh;
    const uint64_t state =
        share < 1 ? (uint64_t)(share * (1 << STATE_BITS)) : (1 << STATE_BITS) - 1;
    return (magnitude << (FEATURES * FEATURE_BITS) | features) << STATE_BITS | state;
}

uint64_t *gl_sort_keys(uint64_t *keys, uint64_t *spare, size_t count) {
    uint64_t differing = 0;
    for (size_t i = 0; i < count; i++)
        differing |= keys[i] ^ keys[0];
    for (int shift = 64 - GL_LIKENESS_BITS; shift < 64; shift += DIGIT_BITS) {
        if ((differing >> shift) % DIGITS == 0)
            continue;
        uint32_t start[DIGITS + 1] = {0};
        for (size_t i = 0; i < count; i++)
            start[(keys[i] >> shift) % DIGITS + 1]++;
        for (size_t digit = 0; digit < DIGITS; digit++)
            start[digit + 1] += start[digit];
        for (size_t i = 0; i < count; i++)
            spare[start[(keys[i] >> shift) % DIGITS]++] = keys[i];
        uint64_t *sorted = spare;
        spare = keys;
        keys = sorted;
    }
    return keys;
}
