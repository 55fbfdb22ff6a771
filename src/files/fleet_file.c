#include "files/fleet_file.h"

#include <stdlib.h>
#include <string.h>

#include "files/table.h"
#include "files/words.h"
#include "model/fleet.h"

enum { ID = GL_FLEET_COLUMNS, FEEDER, COLUMNS };
#define ABSENT SIZE_MAX
/* An efficiency of 10 to 100 is a percentage. One between 1 and 10 is a mistake. */
#define SMALLEST_PERCENTAGE 10

/* The fields' names without a unit. */
static const char *const stems[COLUMNS] = {"capacity",
                                           "max_charge",
                                           "max_discharge",
                                           "retention",
                                           "charge_efficiency",
                                           "discharge_efficiency",
                                           "soc",
                                           "weight",
                                           "reserve",
                                           "final_soc",
                                           "id",
                                           "feeder"};

typedef struct {
    size_t at;
    const gl_unit *unit;
    bool percent;
    size_t decided_by; /* the line of its first number without a % sign, or 0 */
} column;

typedef struct {
    gl_table table;
    column columns[COLUMNS];
    size_t data_line;
    gl_names seen; /* the ids that this rank checks for duplicates */
    gl_feeder_table *feeders;
    size_t *feeder_sizes; /* if ranks share the fleet by feeders */
    char number[GL_NUMBER_BYTES];
} reader;

static bool is_share(int field) {
    return field >= GL_RETENTION && field <= GL_DISCHARGE_EFFICIENCY;
}
static bool is_floor(int field) { return field == GL_RESERVE || field == GL_FINAL_SOC; }
static bool is_state(int field) { return field == GL_SOC || is_floor(field); }
static bool has_unit(int field) { return field < GL_RETENTION || is_state(field); }

/* Whether a header is the field's stem, followed by any units of the right kind. */
static bool names_field(const char *header, int field, column *found) {
    const gl_unit *unit = gl_unit_in(header);
    const bool energy = field == GL_CAPACITY || is_state(field);
    const char *suffix = unit && has_unit(field) && unit->energy == energy ? unit->name : "";
    const bool spelled = gl_has_word(header, "percent pct");
    char once[64], twice[64];
    snprintf(once, sizeof once, "%s %s", stems[field],
             !spelled                     ? suffix
             : gl_has_word(header, "pct") ? "pct"
                                          : "percent");
    snprintf(twice, sizeof twice, "%s %s %s", stems[field], suffix, suffix);
    found->percent = spelled || strchr(header, '%');
    found->unit = *suffix ? unit : NULL;
    if (found->percent && !is_share(field) && !is_state(field))
        return false;
    if (has_unit(field) && !found->unit && !found->percent)
        return false; /* a unit is never guessed */
    return gl_same_name(header, once) || gl_same_name(header, twice);
}

/* An unknown column is ignored, unless it looks like a misspelling of one that is absent. */
static gridlasso_code check_spelling(const reader *r, int field, gridlasso_error *error) {
    const char *name = gl_field_name(field);
    for (size_t at = 0; at < r->table.header.count; at++) {
        const char *header = gl_cell(&r->table.header, at);
        bool used = false;
        for (int other = 0; other < COLUMNS; other++)
            used |= r->columns[other].at == at;
        if (!used && (gl_same_name(header, stems[field]) ||
                      gl_name_distance(header, name) <= (field == GL_WEIGHT ? 0 : 2) ||
                      (field == GL_WEIGHT && gl_name_among(header, "weights wieght weigth"))))
            return GL_BAD_INPUT(
                error,
                "%s, line %zu, column %zu: \"%.60s\" is not a known column; did you mean %s?",
                r->table.text.path, r->table.header.line, at + 1, header, name);
    }
    if (field >= GL_RETENTION)
        return GRIDLASSO_OK;
    return GL_BAD_INPUT(error, "%s, line %zu: the header has no column %s; add it",
                        r->table.text.path, r->table.header.line, name);
}

static gridlasso_code map_columns(reader *r, gridlasso_error *error) {
    for (int field = 0; field < COLUMNS; field++) {
        r->columns[field].at = ABSENT;
        for (size_t at = 0; at < r->table.header.count; at++) {
            column found = {.at = at};
            if (!names_field(gl_cell(&r->table.header, at), field, &found))
                continue;
            if (r->columns[field].at != ABSENT)
                return GL_BAD_INPUT(
                    error, "%s, line %zu, column %zu: \"%.60s\" repeats column %zu; remove one",
                    r->table.text.path, r->table.header.line, at + 1, gl_cell(&r->table.header, at),
                    r->columns[field].at + 1);
            r->columns[field] = found;
        }
    }
    for (int field = 0; field < GL_FLEET_COLUMNS; field++)
        if (r->columns[field].at == ABSENT)
            GL_TRY(check_spelling(r, field, error));
    return GRIDLASSO_OK;
}

static bool is_header(const gl_row *row) {
    size_t known = 0;
    for (size_t at = 0; at < row->count; at++)
        known += gl_has_word(gl_cell(row, at), "id capacity capacitykwh max maxchargekw "
                                               "maxdischargekw retention efficiency soc weight");
    return known >= 3 || (known == 2 && row->count > 2);
}

static gridlasso_code read_header(reader *r, gridlasso_error *error) {
    gl_table *table = &r->table;
    gridlasso_code code = GL_BAD_INPUT(error,
                                       "%s, line 1: no header was found; the table needs the "
                                       "columns capacity_kwh, max_charge_kw and max_discharge_kw",
                                       table->text.path);
    GL_TRY(gl_table_next(table, error));
    /* A row of section names can look like the header, so a failure counts only if nothing better
     * follows. */
    while (code == GRIDLASSO_BAD_INPUT && table->row.count > 0 &&
           table->row.line < GL_MOST_TITLE_ROWS) {
        const bool candidate = is_header(&table->row);
        bool units = false;
        if (candidate)
            GL_TRY(gl_table_take_header(table, error));
        GL_TRY(gl_table_next(table, error));
        if (!candidate)
            continue;
        GL_TRY(gl_table_take_units(table, &units, error));
        r->data_line = units ? table->text.line + 1 : table->row.line;
        code = map_columns(r, error);
    }
    return code;
}

/* A column's first plain number decides whether its efficiencies are percentages. */
static gridlasso_code read_share(reader *r, column *c, gl_numeral *numeral, double *value,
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
    column *c = &r->columns[field];
    gl_numeral numeral;
    GL_TRY(gl_table_numeral(&r->table, c->at, &numeral, error));
    const bool percent =
        *numeral.suffix && strcmp(numeral.suffix, "%") == 0 && (is_share(field) || is_state(field));
    if (*numeral.suffix && !percent && (!c->unit || gl_unit_named(numeral.suffix) != c->unit))
        return GL_BAD_CELL(&r->table, c->at, error, "is not a number%s%s; correct it",
                           c->unit ? " of " : "", c->unit ? c->unit->name : "");
    if (is_share(field))
        GL_TRY(read_share(r, c, &numeral, value, error));
    else if (percent || c->percent)
        *value = gl_numeral_value(&numeral, -2) * battery->capacity_kwh;
    else
        *value = gl_numeral_value(&numeral, c->unit ? c->unit->shift : 0);
    const char *fault = gl_battery_fault(battery, field, *value);
    return fault ? GL_BAD_CELL(&r->table, c->at, error, "%s", fault) : GRIDLASSO_OK;
}

/* Each rank checks the ids of one residue of the hash, so that none holds them all. */
static bool checks(gl_share share, const char *id) {
    return share.ranks == 1 || gl_hash(1, id, strlen(id)) / 7 % share.ranks == share.rank;
}

/* Without ids a household goes by its row, which ranks that share by feeders must spell out. */
static const char *id_in_row(reader *r, size_t row) {
    if (r->columns[ID].at != ABSENT)
        return gl_cell(&r->table.row, r->columns[ID].at);
    r->number[0] = 'h';
    *gl_write_count(r->number + 1, row) = '\0';
    return r->number;
}

static gridlasso_code find_feeder(const reader *r, size_t *feeder, gridlasso_error *error) {
    const size_t at = r->columns[FEEDER].at;
    if (gl_names_find(&r->feeders->ids, gl_cell(&r->table.row, at), feeder))
        return GRIDLASSO_OK;
    return GL_BAD_CELL(
        &r->table, at, error,
        "is not a feeder of %.200s; give an id as that file has it, or add a row there",
        r->feeders->path);
}

static gridlasso_code check_id(reader *r, const char *id, gl_share share, gridlasso_error *error) {
    const size_t at = r->columns[ID].at, before = r->seen.count;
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

static gridlasso_code read_household(reader *r, gl_fleet_table *fleet, gridlasso_error *error) {
    const gl_table *table = &r->table;
    if (table->row.count > table->header.count)
        return GL_BAD_CELL(table, table->row.count - 1, error,
                           "lies beyond the header's %zu columns; look for a stray '%c' in this "
                           "row, or name the column",
                           table->header.count, table->separator);
    gl_battery battery = gl_default_battery;
    for (int field = 0; field < GL_BATTERY_FIELDS; field++) {
        if (r->columns[field].at != ABSENT)
            GL_TRY(read_field(r, &battery, field, &battery.field[field], error));
        fleet->columns[(size_t)field * fleet->stride + fleet->households] = battery.field[field];
    }
    for (int field = GL_BATTERY_FIELDS; field < GL_FLEET_COLUMNS; field++) {
        if (r->columns[field].at == ABSENT)
            continue;
        double *value = &fleet->columns[(size_t)field * fleet->stride + fleet->households];
        *value = 0; /* an empty cell: this owner asks for nothing */
        if (*gl_cell(&table->row, r->columns[field].at))
            GL_TRY(read_field(r, &battery, field, value, error));
    }
    fleet->households++;
    if (!fleet->named || gl_names_append(&fleet->ids, id_in_row(r, fleet->total)))
        return GRIDLASSO_OK;
    return GL_NO_MEMORY(error, "the ids");
}

/* Ranks need the exact number of rows. One process needs only a bound, and lines are quicker. */
static gridlasso_code count_rows(reader *r, bool exactly, size_t *count, gridlasso_error *error) {
    GL_TRY(gl_table_seek(&r->table, r->data_line, error));
    for (size_t length = 1; length > 0; *count += length > 1) {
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
    return gl_table_seek(&r->table, r->data_line, error);
}

/* Finds this rank's share, and a bound on the rows of all. */
static gridlasso_code share_out(reader *r, gl_fleet_table *fleet, gl_share share, size_t *rows,
                                gridlasso_error *error) {
    gl_feeder_table *feeders = r->feeders;
    if (feeders && r->columns[FEEDER].at == ABSENT)
        return GL_BAD_INPUT(error,
                            "%s, line %zu: the header has no column feeder; add it, with the id of "
                            "each household's",
                            r->table.text.path, r->table.header.line);
    if (feeders && share.ranks > 1) {
        r->feeder_sizes = gl_allocate_zeroed(feeders->ids.count, sizeof *r->feeder_sizes);
        if (!r->feeder_sizes)
            return GL_NO_MEMORY(error, "the feeders");
    }
    GL_TRY(count_rows(r, share.ranks > 1, rows, error));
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
    if (feeders)
        GL_TRY(find_feeder(r, &feeder, error));
    const bool own =
        feeders ? feeder - feeders->first < feeders->view.count : fleet->total >= fleet->first;
    if (!own || fleet->households == fleet->stride)
        return GRIDLASSO_OK;
    if (feeders)
        feeders->feeder[fleet->households] = feeder - feeders->first;
    return read_household(r, fleet, error);
}

static gridlasso_code read_rows(reader *r, gl_fleet_table *fleet, gl_share share,
                                gridlasso_error *error) {
    size_t rows = 0;
    GL_TRY(read_header(r, error));
    GL_TRY(share_out(r, fleet, share, &rows, error));
    const bool floors =
        r->columns[GL_RESERVE].at != ABSENT || r->columns[GL_FINAL_SOC].at != ABSENT;
    fleet->columns = gl_allocate(fleet->stride,
                                 (floors ? GL_FLEET_COLUMNS : GL_BATTERY_FIELDS) * sizeof(double));
    if (!fleet->columns ||
        (r->columns[ID].at != ABSENT && !gl_names_expect(&r->seen, fleet->stride)))
        return GL_NO_MEMORY(error, "the fleet");
    for (int field = 0; field < GL_FLEET_COLUMNS; field++)
        fleet->missing |= (unsigned)(r->columns[field].at == ABSENT) << field;
    fleet->named = r->columns[ID].at != ABSENT || r->feeder_sizes;
    for (;; fleet->total++) {
        GL_TRY(gl_table_next(&r->table, error));
        if (r->table.row.count == 0)
            break;
        if (fleet->total == rows)
            return GL_BAD_INPUT(error, "%s: the file grew while it was read; try again",
                                r->table.text.path);
        if (fleet->named)
            GL_TRY(check_id(r, id_in_row(r, fleet->total), share, error));
        GL_TRY(read_if_own(r, fleet, error));
    }
    fleet->legacy_text =
        r->table.text.encoding && strcmp(r->table.text.encoding, "Windows-1252") == 0;
    if (fleet->total > 0)
        return GRIDLASSO_OK;
    return GL_BAD_INPUT(error,
                        "%s, line %zu: the header has no rows below it; add a row per household",
                        r->table.text.path, r->table.header.line);
}

gridlasso_code gl_fleet_table_read(gl_fleet_table *fleet, const char *path, char decimal,
                                   gl_share share, gl_feeder_table *feeders,
                                   gridlasso_error *error) {
    reader r = {.feeders = feeders};
    *fleet = (gl_fleet_table){0};
    gridlasso_code code = gl_table_open(&r.table, path, decimal, error);
    if (!code)
        code = read_rows(&r, fleet, share, error);
    gl_table_close(&r.table);
    free(r.feeder_sizes);
    if (share.ranks > 1)
        fleet->checked = r.seen;
    else
        gl_names_free(&r.seen);
    return code;
}

void gl_fleet_table_free(gl_fleet_table *fleet) {
    free(fleet->columns);
    gl_names_free(&fleet->ids);
    gl_names_free(&fleet->checked);
    *fleet = (gl_fleet_table){0};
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
