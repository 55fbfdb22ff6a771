/* The fourth stage. From the series that are read to what resampling needs: their units, their
 * clock and their span. A track must have one reading at every moment. Most series are one each,
 * but the registers of a meter that take turns, as day and night do, make one together. */
#ifndef GL_TRACKS_H
#define GL_TRACKS_H

#include "files/meters/common/meter_file.h"

gridlasso_code gl_lay_tracks(gl_meter_file *file, gridlasso_error *error);

#endif
