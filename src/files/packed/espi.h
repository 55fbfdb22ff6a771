/* What a Green Button feed says about its readings, in the terms of its standard, ESPI. Entries
 * refer to each other by links, in any order: a block of readings lies under a MeterReading, which
 * names its ReadingType and lies under a UsagePoint, the meter. */
#ifndef GL_ESPI_H
#define GL_ESPI_H

#include "files/packed/xml.h"
#include "files/text/summer_time.h"

enum { GL_LONGEST_LINK = 512 };
enum { GL_ESPI_WATTS = 38, GL_ESPI_WATT_HOURS = 72 };

typedef char gl_link[GL_LONGEST_LINK];

/* An entry's links. Those that it lacks are empty. */
typedef struct {
    gl_link self, up;
    gl_link type, blocks; /* a MeterReading's related ones */
} gl_links;

typedef struct {
    gl_link self;
    long unit, direction, power_of_ten, commodity, interval_seconds;
} gl_reading_type;

typedef struct {
    gl_reading_type *types;
    gl_links *meter_readings;
    size_t type_count, type_capacity, meter_reading_count, meter_reading_capacity, blocks;
    /* Usage points as "customer/number": of the MeterReadings, of the blocks, and those of another
     * service than electricity. */
    gl_names read_points, block_points, foreign_points;
    gl_summer_time clock;
    FILE *block_links; /* each block entry's two links, in the feed's order */
} gl_espi;

/* Reads all but the readings. Free it also after a failure. */
gridlasso_code gl_espi_read(gl_espi *espi, const gl_packed *packed, gridlasso_error *error);
void gl_espi_free(gl_espi *espi);

/* The links of the next entry that has a block. */
gl_links gl_espi_next_block(const gl_espi *espi);

/* What a block's readings are. */
typedef struct {
    const gl_reading_type *type; /* NULL if nothing says */
    bool electric;
    gl_link meter;
    char channel[32];
    bool only_feeds_in; /* it stands for a customer who draws nothing, beside others who do */
} gl_espi_source;

/* `unlinked` is the type to take if the block has no links, or NULL. */
gl_espi_source gl_espi_source_of(const gl_espi *espi, const gl_links *block,
                                 const gl_reading_type *unlinked);
bool gl_espi_is_electric(const gl_reading_type *type);

/* A whole number, or 0 if its size is above `most`. */
long gl_espi_number(const char *text, long most);

#endif
