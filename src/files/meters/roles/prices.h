/* In place of roles.h for a file of prices, which has one series. That is read as a power would be:
 * each value holds until the next, and a step gets their mean. */
#ifndef GL_PRICES_H
#define GL_PRICES_H

#include "files/meters/common/meter_file.h"

gridlasso_code gl_choose_prices(gl_meter_file *file, gridlasso_error *error);

#endif
