/* What is wrong with a meter file is noted at the steps that it touches, and refuses the file only
 * if one of those is used. */
#ifndef GL_FAULTS_H
#define GL_FAULTS_H

#include "files/meters/common/meter_file.h"

/* Each is for the elapsed seconds from `from` up to `to`, and leaves steps that have a fault as
 * they are. They return false when memory runs out. */
bool gl_note_fault(const gl_meter_file *file, int64_t from, int64_t to, const char *message);
bool gl_note_gap(const gl_meter_file *file, int64_t from, int64_t to, const gl_series *series);

#endif
