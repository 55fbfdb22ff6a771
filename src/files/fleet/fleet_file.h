/* The tables that say who the households are. This one is the fleet's, whose columns
 * fleet_columns.h makes out. It refers to the feeders by id, so feeders_file.h is read before it.
 * limits_file.h refers to the households by id, and is read after it. */
#ifndef GL_FLEET_FILE_H
#define GL_FLEET_FILE_H

#include "files/fleet/feeders_file.h"
#include "files/text/sentence.h"
#include "model/battery.h"

/* Those beyond a gl_battery's fields, which take no memory unless the file has one. */
enum { GL_EXTRA_COLUMNS = (1 << GL_FLEET_COLUMNS) - (1 << GL_BATTERY_FIELDS) };

/* Rank `rank` of `ranks` holds one run of a fleet's households, or those of one run of feeders. */
typedef struct {
    size_t rank, ranks;
} gl_share;

static inline size_t gl_share_start(size_t total, size_t rank, size_t ranks) {
    return total * rank / ranks;
}

typedef struct {
    size_t total, first, households;
    double *columns; /* an array per field, `stride` apart; the extra ones only if it has one */
    size_t stride;
    size_t *tariff;    /* the number of each household's, if the file says and there are tariffs */
    gl_names ids;      /* empty if the fleet has none: household i is then "h<i>" */
    gl_names checked;  /* with several ranks: the ids whose hash gives them to this one, indexed */
    bool named;        /* the file has ids */
    unsigned missing;  /* bit f: the file has no column f */
    gl_sentence roles; /* of the columns that do not go by their plain names */
    char uncertain_id[GL_LONGEST_ID + 1]; /* the first that depends on a guessed encoding */
} gl_fleet_table;

typedef struct {
    const char *path;
    gl_format format;
    gl_names ignore;   /* columns */
    size_t households; /* if not 0, only that many rows are read */
    gl_share share;
    gl_feeder_table *feeders; /* NULL, or it gains the households' */
    gl_names
        *feeder_names; /* if not NULL, receives each household's, where there is no table of them */
    const gl_names *tariffs; /* indexed, or NULL if there are none */
    gl_names *tariff_names;  /* as `feeder_names` */
} gl_fleet_options;

/* Free the fleet also after a failure. */
gridlasso_code gl_fleet_table_read(gl_fleet_table *fleet, const gl_fleet_options *options,
                                   gridlasso_error *error);
void gl_fleet_table_free(gl_fleet_table *fleet);

/* Bit f: field f of a gl_battery took its default. */
unsigned gl_fleet_table_defaults(const gl_fleet_table *fleet);

/* What was understood of it, and what is in doubt, which may be nothing. */
gl_sentence gl_fleet_table_describe(const gl_fleet_table *fleet);
gl_sentence gl_fleet_table_warning(const gl_fleet_table *fleet, const char *path);

/* The table as the library takes it. */
gridlasso_fleet gl_fleet_table_view(const gl_fleet_table *fleet);

typedef enum { GL_ID_OWN, GL_ID_ELSEWHERE, GL_ID_UNKNOWN } gl_id_place;

/* Finds a household by its id, after gl_fleet_table_index. An unknown id is GL_ID_UNKNOWN on at
 * least one rank. `household` receives the number of an own one. */
gl_id_place gl_fleet_table_find(const gl_fleet_table *fleet, gl_share share, const char *id,
                                size_t *household);
gridlasso_code gl_fleet_table_index(gl_fleet_table *fleet, gridlasso_error *error);

#endif
