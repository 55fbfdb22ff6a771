#include "studies/row_list.h"

#include <stdlib.h>

enum { COLUMNS = 3 }; /* of each kind */

gridlasso_code gl_row_list_create(gl_row_list *list, size_t room, gridlasso_error *error) {
    size_t *numbers = gl_allocate(room, COLUMNS * sizeof *numbers);
    double *amounts = gl_allocate(room, COLUMNS * sizeof *amounts);
    *list = (gl_row_list){.numbers = numbers, .amounts = amounts, .room = room};
    if (!numbers || !amounts)
        return GL_NO_MEMORY(error, "the limits");
    list->view = (gridlasso_limits){.size = sizeof list->view,
                                    .household = numbers,
                                    .from = numbers + room,
                                    .to = numbers + 2 * room,
                                    .max_charge_kw = amounts,
                                    .max_discharge_kw = amounts + room,
                                    .min_soc_kwh = amounts + 2 * room};
    return GRIDLASSO_OK;
}

void gl_row_list_free(gl_row_list *list) {
    free(list->numbers);
    free(list->amounts);
}

void gl_row_list_add(gl_row_list *list, size_t household, gl_limit_row row) {
    const size_t numbers[COLUMNS] = {household, row.from, row.to};
    const double amounts[COLUMNS] = {row.limit.max_charge_kw, row.limit.max_discharge_kw,
                                     row.limit.min_soc_kwh};
    for (size_t k = 0, at = list->view.rows++; k < COLUMNS; k++, at += list->room) {
        list->numbers[at] = numbers[k];
        list->amounts[at] = isinf(amounts[k]) ? NAN : amounts[k];
    }
}

size_t gl_rows_of(const gl_limits *limits, size_t holder) {
    const uint32_t *starts = limits->rows.starts;
    return starts ? starts[holder + 1] - starts[holder] : 0;
}

void gl_row_list_copy(gl_row_list *list, const gl_limits *limits, size_t holder, size_t household,
                      size_t now) {
    for (size_t k = 0; k < gl_rows_of(limits, holder); k++) {
        gl_limit_row row = limits->rows.rows[limits->rows.starts[holder] + k];
        if (row.to <= now)
            continue;
        row.from -= (uint32_t)gl_min_size(row.from, now);
        row.to -= (uint32_t)now;
        gl_row_list_add(list, household, row);
    }
}
