/* Seeded fleets. The public generators are declared in gridlasso.h. */
#ifndef GL_GENERATE_H
#define GL_GENERATE_H

#include "model/battery.h"

/* Depends on the seed and the household's number alone. */
gl_battery gl_generate_battery(uint64_t seed, size_t household);

#endif
