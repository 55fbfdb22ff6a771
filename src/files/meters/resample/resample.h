/* The last stage streams the readings onto the steps, conserving energy. Each waits for the next of
 * its track, which shows how long it lasts, whether it is repeated, and whether a gap follows. If a
 * track turns out not to be in order of time, the file is read again through sorter.c. faults.c
 * notes the steps that lack a sound reading. */
#ifndef GL_RESAMPLE_H
#define GL_RESAMPLE_H

#include "files/meters/common/meter_file.h"

/* Adds the series up on the demand's steps, or on a split's rows. */
gridlasso_code gl_resample(gl_meter_file *file, const gl_split *split, gridlasso_error *error);

#endif
