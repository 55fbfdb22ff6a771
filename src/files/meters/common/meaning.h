/* What the name of a column or a channel says of its numbers. */
#ifndef GL_MEANING_H
#define GL_MEANING_H

#include "files/text/words.h"

typedef enum {
    GL_UNKNOWN, /* perhaps a home's name */
    GL_PLAIN,   /* energy or power, and no more */
    GL_LOAD,
    GL_IMPORT,
    GL_NET,
    GL_EXPORT,
    GL_GENERATION,
    GL_OTHER, /* not electricity */
    GL_MEANINGS
} gl_meaning;

typedef enum {
    GL_WHOLE,
    GL_TARIFF,   /* a register that takes turns with others */
    GL_CIRCUIT,  /* a phase or the like, which adds up with others to a home */
    GL_APPLIANCE /* some of a home, which others may or may not include */
} gl_share_of_home;

typedef struct {
    gl_meaning meaning;
    gl_share_of_home share;
    bool total, counter;
} gl_sense;

/* With `codes`, names such as E1 and B1 are NEM12's channels. */
gl_sense gl_sense_of(const char *name, bool codes);
/* Of one channel of a column. `several` says that the column has others. */
gl_sense gl_sense_of_both(gl_sense column, gl_sense channel, bool several);

static inline bool gl_is_outflow(gl_meaning meaning) {
    return meaning == GL_EXPORT || meaning == GL_GENERATION;
}

/* Equal for names that differ only in numbers and single letters, as User1 and User27 do. */
uint64_t gl_name_pattern(const char *name);

#endif
