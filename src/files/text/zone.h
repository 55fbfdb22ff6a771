/* A time zone from the system's database. The process's own zone is neither read nor set. */
#ifndef GL_ZONE_H
#define GL_ZONE_H

#include "files/text/stamp.h"

/* Gives the clock the zone's offset at the moment `from`, and its changes up to `to`. */
gridlasso_code gl_zone_read(const char *name, int64_t from, int64_t to, gl_clock *clock,
                            gridlasso_error *error);

#endif
