/* Choosing a set of households by their worth: the most that each can gain at a price. A choice
 * starts from a set, and has one threshold, or cut, for keeping its members and another for
 * admitting outsiders. This is plain data and one test, shared by the methods and the backends. */
#ifndef GL_CHOICE_H
#define GL_CHOICE_H

#include <math.h>

#include "terms.h"

/* An obliged household is worth more than any other, and one without a battery less. */
#define GL_OBLIGED_WORTH HUGE_VAL
#define GL_ABSENT_WORTH (-1.0)

/* A household passes a cut if it is worth more, or worth as much and lies before the position. */
typedef struct {
    double worth;
    size_t position;
} gl_cut;

/* A household's sets are bits of a byte. No household is a member of set 0. */
typedef struct {
    unsigned set;
    gl_cut members, outsiders;
} gl_choice;

/* What the chosen come to. The worth leaves out the obliged. */
typedef struct {
    double households, worth;
} gl_total;

GL_ANYWHERE bool gl_is_chosen(const gl_choice *choice, double worth, unsigned sets,
                              size_t position) {
    const gl_cut *cut = (sets & choice->set) != 0 ? &choice->members : &choice->outsiders;
    return worth > cut->worth || (worth == cut->worth && position < cut->position);
}

GL_ANYWHERE gl_total gl_total_of(bool chosen, double worth) {
    const gl_total total = {chosen ? 1.0 : 0.0, chosen && worth < GL_OBLIGED_WORTH ? worth : 0.0};
    return total;
}

GL_ANYWHERE unsigned char gl_enrolled(unsigned sets, unsigned set, bool chosen) {
    return (unsigned char)(chosen ? sets | set : sets & ~set);
}

#endif
