/* Text for a message, put together piece by piece. What does not fit is left out. */
#ifndef GL_SENTENCE_H
#define GL_SENTENCE_H

#include "base/base.h"

typedef struct {
    char text[1000];
    size_t length;
    size_t listed; /* names in the list under way */
} gl_sentence;

void gl_sentence_add(gl_sentence *sentence, const char *format, ...)
    __attribute__((format(printf, 2, 3)));
/* In quotes and escaped as JSON wants it. */
void gl_sentence_quote(gl_sentence *sentence, const char *name);

/* The next name of a list, of which only the first few are spelled out. Returns whether it is. */
bool gl_sentence_list(gl_sentence *sentence, const char *name);
/* Ends any list with how many more it has, and returns the text. */
const char *gl_sentence_end(gl_sentence *sentence);

#endif
