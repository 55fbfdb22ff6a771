#include "files/text/sentence.h"

#include <stdarg.h>
#include <stdio.h>

enum { MOST_LISTED = 5, LONGEST_QUOTE = 120 };

void gl_sentence_add(gl_sentence *sentence, const char *format, ...) {
    const size_t room = sizeof sentence->text - sentence->length;
    va_list arguments;
    va_start(arguments, format);
    const int wanted = vsnprintf(sentence->text + sentence->length, room, format, arguments);
    va_end(arguments);
    sentence->length += gl_min_size(wanted > 0 ? (size_t)wanted : 0, room - 1);
}

void gl_sentence_quote(gl_sentence *sentence, const char *name) {
    gl_sentence_add(sentence, "\"");
    for (size_t k = 0; name[k] && (k < LONGEST_QUOTE || (name[k] & 0xc0) == 0x80); k++)
        gl_sentence_add(sentence, "%s%c", name[k] == '"' || name[k] == '\\' ? "\\" : "",
                        (unsigned char)name[k] < ' ' ? ' ' : name[k]);
    gl_sentence_add(sentence, "\"");
}

bool gl_sentence_list(gl_sentence *sentence, const char *name) {
    if (sentence->listed++ >= MOST_LISTED)
        return false;
    if (sentence->listed > 1)
        gl_sentence_add(sentence, ", ");
    gl_sentence_quote(sentence, name);
    return true;
}

const char *gl_sentence_end(gl_sentence *sentence) {
    if (sentence->listed > MOST_LISTED)
        gl_sentence_add(sentence, " and %zu more", sentence->listed - MOST_LISTED);
    sentence->listed = 0;
    return sentence->text;
}
