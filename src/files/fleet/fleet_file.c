#include "files/fleet/fleet_file.h"

#include <stdlib.h>
#include <string.h>

#include "files/fleet/fleet_columns.h"
#include "model/fleet.h"

/* An efficiency of 10 to 100 is a percentage. One between 1 and 10 is a mistake. */
#define SMALLEST_PERCENTAGE 10

typedef struct {
    gl_table table;
    gl_fleet_columns columns;
    gl_names seen; /* the ids that this rank checks for duplicates */
    size_t most_rows;
    gl_feeder_table *feeders;
    gl_names *feeder_names, *tariff_names;
    const gl_names *tariffs;
    size_t *feeder_sizes; /* if ranks share the fleet by feeders */
    char number[GL_NUMBER_BYTES];
} reader;

static bool has(const reader *r, int role) { return r->columns.of[role].at != GL_NO_COLUMN; }

/* A column's first plain number decides whether its efficiencies are percentages. */
static gridlasso_code read_share(reader *r, gl_field_column *c, gl_numeral *numeral, double *value,
                                 gridlasso_error *error) {
    const double plain = gl_numeral_value(numeral, 0);
    const bool large = plain >= SMALLEST_PERCENTAGE && plain <= 100;
    if (!c->decided_by && !*numeral->suffix) {
        c->decided_by = r->table.row.line;
        c->percent |= large;
    }
    if (c->percent && !*numeral->suffix && plain > 0 && plain < SMALLEST_PERCENTAGE)
        return GL_BAD_CELL(&r->table, c->at, error,
                           "is too small for a percentage, which this column holds going by its "
                           "header or line %zu; "
                           "write all as fractions or all as percentages",
                           c->decided_by);
    *value = c->percent || *numeral->suffix ? gl_numeral_value(numeral, -2) : plain;
    return GRIDLASSO_OK;
}

static gridlasso_code read_field(reader *r, const gl_battery *battery, int field, double *value,
                                 gridlasso_error *error) {
    gl_field_column *c = &r->columns.of[field];
    gl_numeral numeral;
    GL_TRY(gl_table_numeral(&r->table, c->at, &numeral, error));
    const gl_unit *unit = c->unit, *own = *numeral.suffix ? gl_unit_named(numeral.suffix) : NULL;
    const bool percent = *numeral.suffix && strcmp(numeral.suffix, "%") == 0 &&
                         (gl_is_efficiency(field) || gl_is_state(field));
    if (own && !unit && !c->percent && gl_has_unit(field) &&
        own->energy == (field == GL_CAPACITY || gl_is_state(field)))
        unit = own;
    if (*numeral.suffix && !percent && (!unit || own != unit))
        return GL_BAD_CELL(&r->table, c->at, error, "is not a number%s%s; correct it",
                           unit ? " of " : "", unit ? unit->name : "");
    if (gl_is_efficiency(field))
        GL_TRY(read_share(r, c, &numeral, value, error));
    else if (percent || c->percent)
        *value = gl_numeral_value(&numeral, -2) * battery->capacity_kwh;
    else if (unit || !gl_has_unit(field))
        *value = gl_numeral_value(&numeral, unit ? unit->shift : 0);
    else
        return GL_BAD_CELL(&r->table, c->at, error,
                           "has no unit, nor has its header; did you mean %s%s?",
                           gl_field_name(field),
                           gl_is_state(field) ? ", or a percentage with (%) in the header" : "");
    /* The paper counts discharging as negative. */
    *value = field == GL_MAX_DISCHARGE ? fabs(*value) : *value;
    const char *fault = gl_battery_fault(battery, field, *value);
    *value = c->round_trip ? sqrt(*value) : *value;
    return fault ? GL_BAD_CELL(&r->table, c->at, error, "%s", fault) : GRIDLASSO_OK;
}

/* Each rank checks the ids of one residue of the hash, so that none holds them all. */
static bool checks(gl_share share, const char *id) {
    return share.ranks == 1 || gl_hash(1, id, strlen(id)) / 7 % share.ranks == share.rank;
}

/* Without ids a household goes by its row, which ranks that share by feeders must spell out. */
static const char *id_in_row(reader *r, size_t row) {
    if (has(r, GL_ID_COLUMN))
        return gl_cell(&r->table.row, r->columns.of[GL_ID_COLUMN].at);
    r->number[0] = 'h';
    *gl_write_count(r->number + 1, row) = '\0';
    return r->number;
}

static gridlasso_code find_feeder(const reader *r, size_t *feeder, gridlasso_error *error) {
    return gl_feeder_table_find(r->feeders, &r->table, r->columns.of[GL_FEEDER_COLUMN].at, feeder,
                                error);
}

static gridlasso_code check_id(reader *r, const char *id, gl_share share, gridlasso_error *error) {
    const size_t at = r->columns.of[GL_ID_COLUMN].at, before = r->seen.count;
    const size_t length = strlen(id);
    if (length == 0 || length > GL_LONGEST_ID)
        return GL_BAD_CELL(&r->table, at, error,
                           "is not an id of 1 to %d bytes; give the household one", GL_LONGEST_ID);
    if (gl_is_letter(id[0]) && gl_is_letter(id[length - 1]) &&
        gl_name_among(id, "total totals sum"))
        return GL_BAD_CELL(&r->table, at, error,
                           "looks like a totals row, not a household; remove or rename it");
    if (!checks(share, id))
        return GRIDLASSO_OK;
    size_t number = 0;
    if (!gl_names_intern(&r->seen, id, &number))
        return GL_NO_MEMORY(error, "the ids");
    return number < before
               ? GL_BAD_CELL(&r->table, at, error,
                             "is a duplicate of an earlier id; give each household its own")
               : GRIDLASSO_OK;
}

static bool is_number(const char *cell, double value) {
    gl_numeral numeral;
    return gl_read_numeral(cell, &numeral) && !*numeral.suffix &&
           gl_numeral_value(&numeral, 0) == value;
}

/* An empty cell asks for nothing. */
static gridlasso_code read_extra(reader *r, const gl_battery *battery, int field, double *value,
                                 gridlasso_error *error) {
    const size_t at = r->columns.of[field].at;
    const char *cell = gl_cell(&r->table.row, at);
    if (gl_is_switch(field)) {
        const bool no = gl_name_among(cell, "no n false off nein") || is_number(cell, 0);
        *value = !no;
        return no || !*cell || gl_name_among(cell, "yes y true on ja") || is_number(cell, 1)
                   ? GRIDLASSO_OK
                   : GL_BAD_CELL(&r->table, at, error, "is neither yes nor no; correct it");
    }
    *value = gl_is_home_limit(field) ? NAN : 0;
    return *cell || field == GL_RETENTION_PER_DAY ? read_field(r, battery, field, value, error)
                                                  : GRIDLASSO_OK;
}

static gridlasso_code read_tariff(const reader *r, gl_fleet_table *fleet, gridlasso_error *error) {
    const size_t at = r->columns.of[GL_TARIFF_COLUMN].at;
    const char *name = gl_cell(&r->table.row, at);
    if (r->tariff_names && has(r, GL_TARIFF_COLUMN) && !gl_names_append(r->tariff_names, name))
        return GL_NO_MEMORY(error, "the tariffs");
    if (!fleet->tariff || gl_names_find(r->tariffs, name, &fleet->tariff[fleet->households]))
        return GRIDLASSO_OK;
    fleet->tariff[fleet->households] = 0;
    if (!*name && r->tariffs->count == 1)
        return GRIDLASSO_OK;
    gl_sentence known = {0};
    for (size_t k = 0; k < r->tariffs->count; k++)
        gl_sentence_list(&known, gl_name(r->tariffs, k));
    return GL_BAD_CELL(
        &r->table, at, error,
        "is not a tariff of the scenario, which has %.400s; give one of those, or add it there",
        gl_sentence_end(&known));
}

static gridlasso_code read_household(reader *r, gl_fleet_table *fleet, gridlasso_error *error) {
    const gl_table *table = &r->table;
    if (table->row.count > table->header.count)
        return GL_BAD_CELL(table, table->row.count - 1, error,
                           "lies beyond the header's %zu columns; look for a stray '%c' in this "
                           "row, or name the column",
                           table->header.count, table->separator);
    gl_battery battery = gl_default_battery;
    for (int field = 0; field < GL_BATTERY_FIELDS; field++) {
        if (has(r, field))
            GL_TRY(read_field(r, &battery, field, &battery.field[field], error));
        fleet->columns[(size_t)field * fleet->stride + fleet->households] = battery.field[field];
    }
    for (int field = GL_BATTERY_FIELDS; field < GL_FLEET_COLUMNS; field++)
        if (has(r, field))
            GL_TRY(read_extra(r, &battery, field,
                              &fleet->columns[(size_t)field * fleet->stride + fleet->households],
                              error));
    GL_TRY(read_tariff(r, fleet, error));
    fleet->households++;
    if (!fleet->named || gl_names_append(&fleet->ids, id_in_row(r, fleet->total)))
        return GRIDLASSO_OK;
    return GL_NO_MEMORY(error, "the ids");
}

/* Ranks need the exact number of rows. One process needs only a bound, and lines are quicker. */
static gridlasso_code count_rows(reader *r, bool exactly, size_t *count, gridlasso_error *error) {
    GL_TRY(gl_table_seek(&r->table, r->columns.data_line, error));
    for (size_t length = 1; length > 0 && *count<r->most_rows; *count += length> 1) {
        const char *line = NULL;
        GL_TRY(exactly ? gl_table_next(&r->table, error)
                       : gl_text_line(&r->table.text, &line, &length, error));
        if (exactly)
            length = 2 * r->table.row.count;
        if (r->feeder_sizes && length > 0) {
            size_t feeder = 0;
            GL_TRY(find_feeder(r, &feeder, error));
            r->feeder_sizes[feeder]++;
        }
        if (*count > GRIDLASSO_MAX_HOUSEHOLDS)
            return GL_BAD_INPUT(error, "%s: the fleet has more than the limit of %d households",
                                r->table.text.path, GRIDLASSO_MAX_HOUSEHOLDS);
    }
    return gl_table_seek(&r->table, r->columns.data_line, error);
}

/* Finds this rank's share, and a bound on the rows of all. */
static gridlasso_code share_out(reader *r, gl_fleet_table *fleet, gl_share share, size_t *rows,
                                gridlasso_error *error) {
    gl_feeder_table *feeders = r->feeders;
    if (feeders && !has(r, GL_FEEDER_COLUMN))
        return GL_BAD_INPUT(error,
                            "%s, line %zu: the header has no column feeder; add it, with the id of "
                            "each household's",
                            r->table.text.path, r->table.header.line);
    if (feeders && share.ranks > 1 && !feeders->view.shared) {
        r->feeder_sizes = gl_allocate_zeroed(feeders->ids.count, sizeof *r->feeder_sizes);
        if (!r->feeder_sizes)
            return GL_NO_MEMORY(error, "the feeders");
    }
    GL_TRY(count_rows(r, share.ranks > 1 || r->most_rows != SIZE_MAX, rows, error));
    fleet->first = gl_share_start(*rows, share.rank, share.ranks);
    fleet->stride = gl_share_start(*rows, share.rank + 1, share.ranks) - fleet->first;
    if (!feeders)
        return GRIDLASSO_OK;
    if (r->feeder_sizes)
        fleet->stride =
            gl_feeder_table_share(feeders, r->feeder_sizes, share.rank, share.ranks, &fleet->first);
    feeders->view.feeder = feeders->feeder = gl_allocate(fleet->stride, sizeof *feeders->feeder);
    return feeders->feeder ? GRIDLASSO_OK : GL_NO_MEMORY(error, "the feeders");
}

static gridlasso_code read_if_own(reader *r, gl_fleet_table *fleet, gridlasso_error *error) {
    gl_feeder_table *feeders = r->feeders;
    size_t feeder = 0;
    if (feeders) {
        GL_TRY(find_feeder(r, &feeder, error));
        feeders->households[feeder]++;
    }
    const bool own = feeders && r->feeder_sizes ? feeder - feeders->first < feeders->view.count
                                                : fleet->total >= fleet->first;
    if (!own || fleet->households == fleet->stride)
        return GRIDLASSO_OK;
    if (feeders)
        feeders->feeder[fleet->households] = feeder - feeders->first;
    if (r->feeder_names && has(r, GL_FEEDER_COLUMN) &&
        !gl_names_append(r->feeder_names,
                         gl_cell(&r->table.row, r->columns.of[GL_FEEDER_COLUMN].at)))
        return GL_NO_MEMORY(error, "the feeders");
    return read_household(r, fleet, error);
}

/* Text that is not Unicode could be in any code page, and only ASCII is the same in all. */
static void note_uncertain_id(const reader *r, gl_fleet_table *fleet, const char *id) {
    const gl_text *text = &r->table.text;
    if (*fleet->uncertain_id || !text->encoding || text->given_encoding ||
        strcmp(text->encoding, GL_GUESSED_ENCODING) != 0)
        return;
    for (const char *c = id; *c; c++)
        if ((unsigned char)*c >= 0x80)
            snprintf(fleet->uncertain_id, sizeof fleet->uncertain_id, "%s", id);
}

static gridlasso_code expect_tariffs(reader *r, gl_fleet_table *fleet, gridlasso_error *error) {
    if (!r->tariffs && !r->tariff_names)
        r->columns.of[GL_TARIFF_COLUMN].at = GL_NO_COLUMN;
    if (r->tariffs && r->tariffs->count > 1 && !has(r, GL_TARIFF_COLUMN))
        return GL_BAD_INPUT(error,
                            "%s, line %zu: the scenario has %zu tariffs, and the header has no "
                            "column tariff; add it, with the name of each household's",
                            r->table.text.path, r->table.header.line, r->tariffs->count);
    if (!r->tariffs || !has(r, GL_TARIFF_COLUMN))
        return GRIDLASSO_OK;
    fleet->tariff = gl_allocate(fleet->stride, sizeof *fleet->tariff);
    return fleet->tariff ? GRIDLASSO_OK : GL_NO_MEMORY(error, "the tariffs");
}

static gridlasso_code read_rows(reader *r, gl_fleet_table *fleet, gl_share share,
                                gridlasso_error *error) {
    size_t rows = 0;
    GL_TRY(share_out(r, fleet, share, &rows, error));
    for (int field = 0; field < GL_FLEET_COLUMNS; field++)
        fleet->missing |= (unsigned)(!has(r, field)) << field;
    const size_t columns =
        ~fleet->missing & GL_EXTRA_COLUMNS ? GL_FLEET_COLUMNS : GL_BATTERY_FIELDS;
    fleet->columns = gl_allocate(fleet->stride, columns * sizeof(double));
    if (!fleet->columns || (has(r, GL_ID_COLUMN) && !gl_names_expect(&r->seen, fleet->stride)))
        return GL_NO_MEMORY(error, "the fleet");
    GL_TRY(expect_tariffs(r, fleet, error));
    fleet->named = has(r, GL_ID_COLUMN) || r->feeder_sizes;
    for (; fleet->total < r->most_rows; fleet->total++) {
        GL_TRY(gl_table_next(&r->table, error));
        if (r->table.row.count == 0)
            break;
        if (fleet->total == rows)
            return GL_BAD_INPUT(error, "%s: the file grew while it was read; try again",
                                r->table.text.path);
        if (fleet->named) {
            const char *id = id_in_row(r, fleet->total);
            GL_TRY(check_id(r, id, share, error));
            note_uncertain_id(r, fleet, id);
        }
        GL_TRY(gl_fleet_columns_check_row(&r->columns, &r->table, error));
        GL_TRY(read_if_own(r, fleet, error));
    }

    if (!r->feeders && !r->feeder_names)
        r->columns.of[GL_FEEDER_COLUMN].at = GL_NO_COLUMN;
    gl_fleet_columns_describe(&r->columns, &r->table, &fleet->roles);
    if (fleet->total > 0 && r->most_rows != SIZE_MAX && fleet->total < r->most_rows)
        return GL_BAD_INPUT(error,
                            "%s has %zu household%s, and fleet.households asks for %zu; ask for no "
                            "more than it has",
                            r->table.text.path, fleet->total, gl_plural(fleet->total),
                            r->most_rows);
    if (fleet->total > 0)
        return GRIDLASSO_OK;
    return GL_BAD_INPUT(error,
                        "%s, line %zu: the header has no rows below it; add a row per household",
                        r->table.text.path, r->table.header.line);
}

gridlasso_code gl_fleet_table_read(gl_fleet_table *fleet, const gl_fleet_options *options,
                                   gridlasso_error *error) {
    const gl_share share = options->share;
    reader r = {.most_rows = options->households > 0 ? options->households : SIZE_MAX,
                .feeders = options->feeders,
                .feeder_names = options->feeder_names,
                .tariff_names = options->tariff_names,
                .tariffs = options->tariffs};
    *fleet = (gl_fleet_table){0};
    gridlasso_code code = gl_table_open(&r.table, options->path, options->format, error);
    if (!code)
        code = gl_fleet_columns_find(&r.columns, &r.table, &options->ignore, error);
    if (!code)
        code = read_rows(&r, fleet, share, error);
    gl_table_close(&r.table);
    free(r.columns.doubtful);
    free(r.feeder_sizes);
    if (share.ranks > 1)
        fleet->checked = r.seen;
    else
        gl_names_free(&r.seen);
    return code;
}

void gl_fleet_table_free(gl_fleet_table *fleet) {
    free(fleet->columns);
    free(fleet->tariff);
    gl_names_free(&fleet->ids);
    gl_names_free(&fleet->checked);
    *fleet = (gl_fleet_table){0};
}

unsigned gl_fleet_table_defaults(const gl_fleet_table *fleet) {
    const unsigned by_day = fleet->missing >> GL_RETENTION_PER_DAY & 1 ? 0 : 1U << GL_RETENTION;
    return fleet->missing & ~(GL_EXTRA_COLUMNS | by_day);
}

gl_sentence gl_fleet_table_describe(const gl_fleet_table *fleet) {
    gl_sentence said = {0};
    gl_sentence_add(&said, "%zu household%s", fleet->total, gl_plural(fleet->total));
    for (unsigned field = 0, defaults = 0; field < GL_BATTERY_FIELDS; field++)
        if (gl_fleet_table_defaults(fleet) >> field & 1)
            gl_sentence_add(&said, ", %s%s %g", defaults++ ? "" : "with the default ",
                            gl_field_name(field), gl_default_battery.field[field]);
    gl_sentence_add(&said, "%s%s", fleet->roles.length > 0 ? "; " : "", fleet->roles.text);
    return said;
}

gl_sentence gl_fleet_table_warning(const gl_fleet_table *fleet, const char *path) {
    gl_sentence said = {0};
    if (*fleet->uncertain_id)
        gl_sentence_add(&said,
                        "%s is not UTF-8 and was read as " GL_GUESSED_ENCODING
                        ", which makes an id \"%.100s\". "
                        "If that is wrong, save it as UTF-8 or name its encoding in fleet.encoding",
                        path, fleet->uncertain_id);
    return said;
}

gridlasso_fleet gl_fleet_table_view(const gl_fleet_table *fleet) {
    gridlasso_fleet view = gl_fleet_of_columns(fleet->columns, fleet->households, fleet->stride);
    for (int field = GL_BATTERY_FIELDS; field < GL_FLEET_COLUMNS; field++)
        if (!(fleet->missing >> field & 1))
            gl_fleet_set_column(&view, field, fleet->columns + (size_t)field * fleet->stride);
    return view;
}

gridlasso_code gl_fleet_table_index(gl_fleet_table *fleet, gridlasso_error *error) {
    return gl_names_expect(&fleet->ids, fleet->ids.count) ? GRIDLASSO_OK
                                                          : GL_NO_MEMORY(error, "the ids");
}

/* The number in "h12", or SIZE_MAX. */
static size_t number_in(const char *id) {
    const size_t digits = id[0] == 'h' ? strspn(id + 1, "0123456789") : 0;
    const bool plain =
        digits > 0 && digits < 12 && !id[1 + digits] && (id[1] != '0' || digits == 1);
    return plain ? strtoull(id + 1, NULL, 10) : SIZE_MAX;
}

gl_id_place gl_fleet_table_find(const gl_fleet_table *fleet, gl_share share, const char *id,
                                size_t *household) {
    if (!fleet->named) {
        const size_t number = number_in(id);
        *household = number - fleet->first;
        if (number >= fleet->total)
            return GL_ID_UNKNOWN;
        return number >= fleet->first && *household < fleet->households ? GL_ID_OWN
                                                                        : GL_ID_ELSEWHERE;
    }
    if (gl_names_find(&fleet->ids, id, household))
        return GL_ID_OWN;
    return checks(share, id) && !gl_names_find(&fleet->checked, id, &(size_t){0}) ? GL_ID_UNKNOWN
                                                                                  : GL_ID_ELSEWHERE;
}
