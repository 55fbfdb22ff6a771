#include "files/fleet/fleet_columns.h"

#include <string.h>

/* Roles that stand for fields. */
enum { USABLE_CAPACITY = GL_FLEET_ROLES, BOTH_POWERS, ROUND_TRIP, ROLES, NO_ROLE = ROLES };

#define FILLERS "kwh wh mwh kw w mw k h percent pct battery batt bess storage system the of in at"
#define RATING "max maximum rated nominal continuous power rate rating limit size ac "
#define NOW "initial init current start starting present "
#define STATE "soc state charge energy level "

/* A header has a role if, without the fillers and that role's `optional` words, it is among
 * `rests`. A dash stands for nothing left. */
static const struct {
    int field;
    const char *optional, *rests;
} spellings[ROLES] = {
    [GL_CAPACITY] = {GL_CAPACITY, "nominal rated total gross installed max maximum",
                     "- capacity energycapacity size cap"},
    [GL_MAX_CHARGE] = {GL_MAX_CHARGE, RATING, "charge charging maxcharge"},
    [GL_MAX_DISCHARGE] = {GL_MAX_DISCHARGE, RATING, "discharge discharging maxdischarge"},
    [GL_RETENTION] = {GL_RETENTION, "", "retention"},
    [GL_CHARGE_EFFICIENCY] =
        {GL_CHARGE_EFFICIENCY, "",
         "chargeefficiency chargingefficiency chargeeff efficiencycharge effcharge etacharge etac"},
    [GL_DISCHARGE_EFFICIENCY] = {GL_DISCHARGE_EFFICIENCY, "",
                                 "dischargeefficiency dischargingefficiency dischargeeff "
                                 "efficiencydischarge effdischarge etadischarge etad"},
    [GL_SOC] = {GL_SOC, NOW,
                "soc soc0 soe state statecharge stateofcharge stateenergy charge chargelevel "
                "stored storedenergy"},
    [GL_WEIGHT] = {GL_WEIGHT, "", "weight"},
    [GL_RESERVE] =
        {GL_RESERVE, STATE,
         "reserve reserved backup backupreserve min minimum minreserve minimumreserve minsoc"},
    [GL_FINAL_SOC] = {GL_FINAL_SOC, STATE "required min minimum",
                      "final end terminal target finalsoc"},
    [GL_RETENTION_PER_DAY] = {GL_RETENTION_PER_DAY, "per",
                              "retentionday retentionperday dailyretention retentiondaily"},
    [GL_MAX_SOC] = {GL_MAX_SOC, "", "maxsoc maximumsoc socmax maxstatecharge maximumstatecharge"},
    [GL_MAX_IMPORT] = {GL_MAX_IMPORT, "grid", "maximport maximumimport importlimit"},
    [GL_MAX_EXPORT] = {GL_MAX_EXPORT, "grid", "maxexport maximumexport exportlimit feedlimit"},
    [GL_SHARED_INVERTER] = {GL_SHARED_INVERTER, RATING, "sharedinverter"},
    [GL_BATTERY_EXPORT] = {GL_BATTERY_EXPORT, "", ""},
    [GL_GRID_CHARGING] = {GL_GRID_CHARGING, "", ""},
    [GL_TARIFF_COLUMN] = {GL_TARIFF_COLUMN, "", ""},
    [GL_ID_COLUMN] = {GL_ID_COLUMN, "", ""},
    [GL_FEEDER_COLUMN] = {GL_FEEDER_COLUMN, "id", "feeder"},
    [USABLE_CAPACITY] = {GL_CAPACITY, "capacity energy size", "usable useable net"},
    [BOTH_POWERS] = {GL_MAX_CHARGE, RATING "inverter", "- chargedischarge chargeanddischarge"},
    [ROUND_TRIP] = {GL_CHARGE_EFFICIENCY, "ac efficiency eff", "roundtrip rte rt"}};

/* An unknown column with one of these in its name may bear on the schedule whatever it holds.
 * Failing that, one of the harmless is left out, and any other only while it holds nothing but
 * text. */
#define BEARING_WORDS                                                                              \
    "soc soh soe dod rte eff eta min max limit limits mode status state active opt optout loss "   \
    "losses count quantity qty units"
#define BEARING_PARTS                                                                              \
    "charg efficien capacit reserve backup retention availab enabled disabled online offline "     \
    "exclu particip priorit degrad"
#define HARMLESS_WORDS                                                                             \
    "id no nr number serial nmi mpan ean meter customer household home house site name address "   \
    "street "                                                                                      \
    "postcode postal zip city region lat lon lng latitude longitude phone date year installed "    \
    "commissioned age warranty price cost model make brand manufacturer product type firmware "    \
    "version note notes comment comments owner tariff pv solar kwp occupants index row unnamed"
#define YES_OR_NO "yes no y n true false on off x ja nein"

/* The header without its unit, however that is joined on. */
static bool spells(const char *header, int role) {
    char bare[GL_LONGEST_NAME], plain[GL_LONGEST_NAME], rest[GL_LONGEST_NAME];
    if (role == GL_ID_COLUMN || role == GL_TARIFF_COLUMN)
        return gl_same_name(header, role == GL_ID_COLUMN ? "id" : "tariff");
    gl_without_words(gl_without_unit(header, bare), FILLERS, plain);
    gl_without_words(plain, spellings[role].optional, rest);
    if (!*rest)
        return *spellings[role].rests == '-' &&
               (*plain || gl_has_word(header, "battery batt bess storage"));
    return gl_name_among(rest, spellings[role].rests);
}

/* The unit must be of the role's kind. It may be left to the cells unless the name needs it to be
 * clear. */
static bool has_role(const char *header, int role, gl_field_column *found) {
    const int field = spellings[role].field;
    found->unit = gl_unit_in(header);
    found->percent = gl_has_word(header, "percent pct") || strchr(header, '%');
    found->round_trip = role == ROUND_TRIP;
    if (found->percent && !gl_is_efficiency(field) && !gl_is_state(field))
        return false;
    if (found->unit && (!gl_has_unit(field) ||
                        found->unit->energy != (field == GL_CAPACITY || gl_is_state(field))))
        return false;
    if (field < GL_FLEET_COLUMNS && gl_same_name(header, gl_field_name(field)) && role == field) {
        found->unit = gl_unit_in(gl_field_name(field));
        return true;
    }
    if (gl_has_unit(field) && !found->unit && !found->percent &&
        !gl_has_word(header, gl_is_state(field) ? "soc charge reserve" : "capacity power max"))
        return false;
    return spells(header, role);
}

static bool is_ignored(const gl_table *table, const gl_names *ignore, size_t at) {
    for (size_t k = 0; ignore && k < ignore->count; k++)
        if (gl_names_column(table, at, gl_name(ignore, k)))
            return true;
    return false;
}

static gridlasso_code refuse_repeat(const gl_table *table, size_t at, size_t other,
                                    gridlasso_error *error) {
    return GL_BAD_INPUT(
        error,
        "%s, line %zu, column %zu: \"%.60s\" repeats column %zu, \"%.60s\"; remove one, "
        "or name it in fleet.ignore",
        table->text.path, table->header.line, at + 1, gl_cell(&table->header, at), other + 1,
        gl_cell(&table->header, other));
}

static gridlasso_code add_doubt(gl_fleet_columns *columns, const char *header, size_t at,
                                gridlasso_error *error) {
    const bool harmless = gl_has_word(header, HARMLESS_WORDS) || (!*header && at == 0);
    const bool bearing =
        (gl_has_word(header, BEARING_WORDS) || gl_has_part(header, BEARING_PARTS)) &&
        !gl_same_name(header, "state") && /* as in an address */
        !(gl_has_word(header, "pv solar") && !gl_has_word(header, "limit"));
    if (harmless && !bearing)
        return GRIDLASSO_OK;
    if (!gl_reserve(&columns->doubtful, &columns->doubtful_capacity, columns->doubtful_count + 1,
                    sizeof *columns->doubtful))
        return GL_NO_MEMORY(error, "the columns");
    columns->doubtful[columns->doubtful_count++] = (gl_doubtful_column){at, bearing};
    return GRIDLASSO_OK;
}

/* One column that gives two fields. */
static gridlasso_code share_column(gl_fleet_columns *columns, const gl_table *table,
                                   gl_field_column column, int first, gridlasso_error *error) {
    for (int field = first; field < first + 2 && column.at != GL_NO_COLUMN; field++) {
        if (columns->of[field].at != GL_NO_COLUMN)
            return refuse_repeat(table, column.at, columns->of[field].at, error);
        columns->of[field] = column;
    }
    return GRIDLASSO_OK;
}

static gridlasso_code check_absent(const gl_fleet_columns *columns, const gl_table *table,
                                   int field, gridlasso_error *error) {
    const char *name = gl_field_name(field);
    for (size_t k = 0; k < columns->doubtful_count; k++) {
        const size_t at = columns->doubtful[k].at;
        const char *header = gl_cell(&table->header, at);
        if (field == GL_WEIGHT ? gl_name_among(header, "weights wieght weigth")
                               : gl_name_distance(header, name) <= 2)
            return GL_BAD_INPUT(
                error,
                "%s, line %zu, column %zu: \"%.60s\" is not a known column; did you mean %s?",
                table->text.path, table->header.line, at + 1, header, name);
    }
    if (field >= GL_RETENTION)
        return GRIDLASSO_OK;
    return GL_BAD_INPUT(error, "%s, line %zu: the header has no column %s; add it%s",
                        table->text.path, table->header.line, name,
                        field == GL_CAPACITY ? "" : ", or power_kw for both ways");
}

static gridlasso_code map_columns(gl_fleet_columns *columns, const gl_table *table,
                                  const gl_names *ignore, gridlasso_error *error) {
    gl_field_column found[ROLES];
    for (int role = 0; role < ROLES; role++)
        found[role] = (gl_field_column){.at = GL_NO_COLUMN};
    columns->doubtful_count = 0;
    for (size_t at = 0; at < table->header.count; at++) {
        const char *header = gl_cell(&table->header, at);
        gl_field_column column = {.at = at};
        int role = 0;
        if (is_ignored(table, ignore, at))
            continue;
        while (role < ROLES && !has_role(header, role, &column))
            role++;
        if (role == NO_ROLE)
            GL_TRY(add_doubt(columns, header, at, error));
        else if (found[role].at != GL_NO_COLUMN)
            return refuse_repeat(table, at, found[role].at, error);
        else
            found[role] = column;
    }
    memcpy(columns->of, found, sizeof columns->of);
    if (found[USABLE_CAPACITY].at != GL_NO_COLUMN)
        columns->of[GL_CAPACITY] = found[USABLE_CAPACITY];
    if (found[GL_RETENTION].at != GL_NO_COLUMN && found[GL_RETENTION_PER_DAY].at != GL_NO_COLUMN)
        return refuse_repeat(table, found[GL_RETENTION_PER_DAY].at, found[GL_RETENTION].at, error);
    GL_TRY(share_column(columns, table, found[BOTH_POWERS], GL_MAX_CHARGE, error));
    GL_TRY(share_column(columns, table, found[ROUND_TRIP], GL_CHARGE_EFFICIENCY, error));
    for (int field = 0; field < GL_FLEET_COLUMNS; field++)
        if (columns->of[field].at == GL_NO_COLUMN)
            GL_TRY(check_absent(columns, table, field, error));
    return GRIDLASSO_OK;
}

static bool may_be_header(const gl_row *row) {
    size_t known = 0;
    for (size_t at = 0; at < row->count; at++)
        known += gl_has_word(
            gl_cell(row, at),
            "id capacity capacitykwh usable size battery max maxchargekw "
            "maxdischargekw charge discharge power inverter retention efficiency soc weight");
    return known >= 2;
}

bool gl_heads_fleet(const gl_row *row) {
    bool stores = false, moves = false;
    for (size_t at = 0; at < row->count; at++) {
        const char *cell = gl_cell(row, at);
        if (gl_name_among(cell, "time date datetime timestamp"))
            return false;
        stores |= gl_has_part(cell, "capacit usable batterysize batterykwh");
        moves |= gl_has_part(cell, "charg power inverter batterykw") && !gl_has_part(cell, "kwh");
    }
    return stores && moves;
}

gridlasso_code gl_fleet_columns_find(gl_fleet_columns *columns, gl_table *table,
                                     const gl_names *ignore, gridlasso_error *error) {
    gridlasso_code code = GL_BAD_INPUT(error,
                                       "%s, line 1: no header was found; the table needs the "
                                       "columns capacity_kwh, max_charge_kw and max_discharge_kw",
                                       table->text.path);
    GL_TRY(gl_table_next(table, error));
    /* A row of section names can look like the header, so a failure counts only if nothing better
     * follows. */
    while (code == GRIDLASSO_BAD_INPUT && table->row.count > 0 &&
           table->row.line < GL_MOST_TITLE_ROWS) {
        const bool candidate = may_be_header(&table->row);
        bool units = false;
        if (candidate)
            GL_TRY(gl_table_take_header(table, error));
        GL_TRY(gl_table_next(table, error));
        if (!candidate)
            continue;
        GL_TRY(gl_table_take_units(table, &units, error));
        columns->data_line = units ? table->text.line + 1 : table->row.line;
        code = map_columns(columns, table, ignore, error);
        /* Such a row has no units in it. */
        for (int field = 0; !code && field < GL_RETENTION; field++)
            if (!columns->of[field].unit && may_be_header(&table->row))
                code = GL_BAD_INPUT(error, "%s, line %zu: the header has no column %s; add it",
                                    table->text.path, table->header.line, gl_field_name(field));
    }
    for (size_t k = 0; !code && ignore && k < ignore->count; k++)
        code = gl_find_named_column(table, "fleet.ignore", gl_name(ignore, k), &(size_t){0}, error);
    return code;
}

gridlasso_code gl_fleet_columns_check_row(const gl_fleet_columns *columns, const gl_table *table,
                                          gridlasso_error *error) {
    for (size_t k = 0; k < columns->doubtful_count; k++) {
        const size_t at = columns->doubtful[k].at;
        const char *cell = gl_cell(&table->row, at), *header = gl_cell(&table->header, at);
        gl_numeral numeral;
        gl_sentence key = {0};
        const bool amount =
            gl_read_numeral(cell, &numeral) &&
            (!*numeral.suffix || *numeral.suffix == '%' || gl_unit_named(numeral.suffix));
        if (!*cell || !(columns->doubtful[k].by_name || amount || gl_name_among(cell, YES_OR_NO)))
            continue;
        if (*header)
            gl_sentence_quote(&key, header);
        else
            gl_sentence_add(&key, "\"#%zu\"", at + 1);
        return GL_BAD_CELL(
            table, at, error,
            "is in a column that is not known and may bear on the schedule. %s. If it does "
            "not bear on it, add to \"fleet\":\n  \"ignore\": [%.100s]",
            gl_has_part(header, "eff")
                ? "Call it round_trip_efficiency, or give charge_efficiency and "
                  "discharge_efficiency"
                : "The usual ones are id, capacity_kwh, max_charge_kw, max_discharge_kw, soc_kwh, "
                  "weight and reserve_kwh; the manual's page on files has them all",
            key.text);
    }
    return GRIDLASSO_OK;
}

void gl_fleet_columns_describe(const gl_fleet_columns *columns, const gl_table *table,
                               gl_sentence *said) {
    for (int field = 0; field < GL_FLEET_COLUMNS; field++) {
        const gl_field_column *column = &columns->of[field];
        const char *header = gl_cell(&table->header, column->at);
        if (column->at != GL_NO_COLUMN &&
            (!gl_same_name(header, gl_field_name(field)) || strchr(header, '%')))
            gl_sentence_add(said, "%s%s from %s\"%.40s\"", said->length > 0 ? ", " : "",
                            gl_field_name(field), column->round_trip ? "the square root of " : "",
                            header);
    }
    for (size_t at = 0; at < table->header.count; at++) {
        bool read = !*gl_cell(&table->header, at);
        for (int role = 0; role < GL_FLEET_ROLES; role++)
            read |= columns->of[role].at == at;
        if (!read && said->listed == 0)
            gl_sentence_add(said, "%signored ", said->length > 0 ? "; " : "");
        if (!read)
            gl_sentence_list(said, gl_cell(&table->header, at));
    }
    gl_sentence_end(said);
}
