#include "files/meters/roles/prices.h"

static bool is_wanted(const gl_meter_file *file, const gl_candidate *c) {
    const gl_names *named = &file->options->columns;
    if (named->count == 0)
        return c->numbers.numbers > c->numbers.others;
    return gl_same_name(gl_channel_name(file, c), gl_name(named, 0)) ||
           (c->column != GL_NO_COLUMN &&
            gl_names_column(&file->table, c->column, gl_name(named, 0)));
}

gridlasso_code gl_choose_prices(gl_meter_file *file, gridlasso_error *error) {
    size_t found = 0;
    for (gl_series *series = file->series; series < file->series + file->series_count; series++) {
        gl_candidate *c = &file->candidates[series->candidate];
        c->sign = series->sign = series->count > 0 && is_wanted(file, c);
        c->ignored = c->sign ? NULL : "not the prices";
        series->unit = gl_unit_named("kW");
        if (series->sign && found++ == 0)
            gl_sentence_add(&file->demand->heading, "%s%s%s", gl_column_name(file, c),
                            *gl_channel_name(file, c) ? " " : "", gl_channel_name(file, c));
    }
    file->homes = 1;
    if (found == 1)
        return GRIDLASSO_OK;
    gl_sentence columns = {0};
    for (const gl_candidate *c = file->candidates; c < gl_candidates_end(file); c++)
        if (c->numbers.numbers > 0)
            gl_list_candidate(&columns, file, c);
    const bool any = columns.listed > 0;
    return GL_BAD_INPUT(error, "%s, line %zu: found %zu series of prices, and one is needed; %s%s",
                        file->options->path, gl_max_size(file->table.header.line, 1), found,
                        any ? "give one row for each time, and name in \"column\" one of "
                            : "give a column of numbers beside the times",
                        any ? gl_sentence_end(&columns) : "");
}
