/* Australia's NEM12: a 200 record names a channel, and each 300 record after it holds a day. */
#ifndef GL_NEM12_H
#define GL_NEM12_H

#include "files/meters/common/meter_file.h"

gridlasso_code gl_scan_nem12(gl_meter_file *file, gridlasso_error *error);

#endif
