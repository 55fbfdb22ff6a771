#include "files/packed/espi.h"

#include <stdlib.h>
#include <string.h>

#include "files/packed/output.h"
#include "files/text/temporary.h"

#define USAGE_POINT "UsagePoint/"
#define NO_RULE 0xFFFFFFFFUL
enum { MOST_KINDS = 10000, LARGEST_OFFSET = 14 * GL_HOUR, LONGEST_INTERVAL = 1 << 30 };
/* The standard's codes: of flowDirection, of commodity, and of a rule's operator. */
enum { FORWARD = 1, NET = 4, REVERSE = 19 };
enum { LAST_LOCAL_ELECTRICITY = 2, TRANSMITTED_ELECTRICITY = 26 };
enum { ON_THE_DAY, FROM_THE_DAY, IN_WEEK_1, IN_WEEK_5 = 6 };

typedef enum { NOTHING, TYPE, METER_READING, BLOCK, POINT } entry_kind;

typedef struct {
    gl_espi *espi;
    /* Of the entry under way. */
    entry_kind kind;
    gl_links links;
    gl_reading_type type;
    bool in_service, foreign;
    /* Of the feed. */
    unsigned long begins, ends;
    int shift;
} reader;

static void set_link(gl_link to, const char *from) { snprintf(to, GL_LONGEST_LINK, "%s", from); }

long gl_espi_number(const char *text, long most) {
    const long number = strtol(text, NULL, 10);
    return number >= -most && number <= most ? number : 0;
}

/* "A/01" of ".../A/UsagePoint/01/...". A usage point's number is unique only within its customer.
 */
static void point_of(const gl_links *links, gl_link point) {
    const char *link = strstr(links->self, USAGE_POINT) ? links->self : links->up;
    const char *found = strstr(link, USAGE_POINT);
    if (!found) {
        set_link(point, "/meter");
        return;
    }
    const char *end = found - (found > link), *customer = end,
               *number = found + strlen(USAGE_POINT);
    while (customer > link && !strchr("/\",\r\n", customer[-1]))
        customer--;
    snprintf(point, GL_LONGEST_LINK, "%.*s/%.*s", (int)(end - customer), customer,
             (int)strcspn(number, "/\",\r\n"), number);
}

static void take_link(gl_links *links, const char *relation, const char *target) {
    const bool related = strcmp(relation, "related") == 0;
    char *place = strcmp(relation, "self") == 0                ? links->self
                  : strcmp(relation, "up") == 0                ? links->up
                  : related && strstr(target, "ReadingType")   ? links->type
                  : related && strstr(target, "IntervalBlock") ? links->blocks
                                                               : NULL;
    if (place)
        set_link(place, target);
}

static void open_element(gl_xml *xml, const char *name, const char **attributes) {
    static const char *const kinds[] = {[TYPE] = "ReadingType",
                                        [METER_READING] = "MeterReading",
                                        [BLOCK] = "IntervalBlock",
                                        [POINT] = "UsagePoint"};
    reader *r = xml->context;
    if (strcmp(name, "entry") == 0) {
        r->kind = NOTHING;
        r->links = (gl_links){0};
        r->type = (gl_reading_type){.direction = FORWARD};
        r->foreign = false;
    }
    if (strcmp(name, "link") == 0)
        take_link(&r->links, gl_xml_attribute(attributes, "rel"),
                  gl_xml_attribute(attributes, "href"));
    r->in_service |= strcmp(name, "ServiceCategory") == 0;
    for (int kind = TYPE; kind <= POINT && r->kind == NOTHING; kind++)
        if (strcmp(name, kinds[kind]) == 0)
            r->kind = (entry_kind)kind;
}

/* False without memory. */
static bool keep_entry(reader *r) {
    gl_espi *e = r->espi;
    gl_link point;
    point_of(&r->links, point);
    switch (r->kind) {
    case TYPE:
        set_link(r->type.self, *r->links.self ? r->links.self : r->links.up);
        if (!gl_reserve(&e->types, &e->type_capacity, e->type_count + 1, sizeof *e->types))
            return false;
        e->types[e->type_count++] = r->type;
        return true;
    case METER_READING:
        if (!gl_reserve(&e->meter_readings, &e->meter_reading_capacity, e->meter_reading_count + 1,
                        sizeof *e->meter_readings))
            return false;
        e->meter_readings[e->meter_reading_count++] = r->links;
        return gl_names_intern(&e->read_points, point, &(size_t){0});
    case BLOCK:
        e->blocks++;
        fwrite(r->links.self, strlen(r->links.self) + 1, 1, e->block_links);
        fwrite(r->links.up, strlen(r->links.up) + 1, 1, e->block_links);
        return gl_names_intern(&e->block_points, point, &(size_t){0});
    default:
        return !r->foreign || gl_names_intern(&e->foreign_points, point, &(size_t){0});
    }
}

static void end_entry(gl_xml *xml) {
    reader *r = xml->context;
    const gl_espi *e = r->espi;
    if (e->type_count + e->meter_reading_count == MOST_KINDS || e->block_points.count > MOST_KINDS)
        xml->code = GL_BAD_INPUT(xml->error, "%s: it has more than %d kinds of reading; split it",
                                 xml->packed->path, MOST_KINDS);
    else if (!keep_entry(r))
        xml->code = GL_NO_MEMORY(xml->error, "reading XML");
    r->kind = NOTHING;
}

static void take_of_type(gl_reading_type *type, const char *name, const char *text) {
    long *const field = strcmp(name, "uom") == 0                    ? &type->unit
                        : strcmp(name, "flowDirection") == 0        ? &type->direction
                        : strcmp(name, "powerOfTenMultiplier") == 0 ? &type->power_of_ten
                        : strcmp(name, "commodity") == 0            ? &type->commodity
                                                                    : NULL;
    if (field)
        *field = gl_espi_number(text, INT16_MAX);
    if (strcmp(name, "intervalLength") == 0)
        type->interval_seconds = gl_espi_number(text, LONGEST_INTERVAL);
}

static void close_element(gl_xml *xml, const char *name, const char *text) {
    reader *r = xml->context;
    if (r->kind == TYPE)
        take_of_type(&r->type, name, text);
    if (r->kind == POINT && r->in_service && strcmp(name, "kind") == 0)
        r->foreign = gl_espi_number(text, INT16_MAX) != 0 && *r->links.self;
    r->in_service &= strcmp(name, "ServiceCategory") != 0;
    if (strcmp(name, "tzOffset") == 0)
        r->espi->clock.standard = (int)gl_espi_number(text, LARGEST_OFFSET) / 60 * 60;
    if (strcmp(name, "dstOffset") == 0)
        r->shift = (int)gl_espi_number(text, LARGEST_OFFSET) / 60 * 60;
    if (strcmp(name, "dstStartRule") == 0)
        r->begins = strtoul(text, NULL, 16);
    if (strcmp(name, "dstEndRule") == 0)
        r->ends = strtoul(text, NULL, 16);
    if (strcmp(name, "entry") == 0)
        end_entry(xml);
}

/* From its lowest bit up, a rule has 12 bits of seconds, 5 of hours, 3 of the weekday from Monday
 * as 1, 5 of the day, 3 of the operator and 4 of the month. False if it gives no date. */
static bool read_rule(unsigned long bits, gl_yearly_time *time) {
    const int how = (int)(bits >> 25 & 7),
              week = (how < IN_WEEK_5 ? how : IN_WEEK_5) - IN_WEEK_1 + 1;
    *time = (gl_yearly_time){
        .month = (int)(bits >> 28 & 15),
        .day = how < IN_WEEK_1 ? (int)(bits >> 20 & 31) : gl_day_of_week_number(week),
        .weekday = how == ON_THE_DAY ? GL_ANY_WEEKDAY : (int)(bits >> 17 & 7) % GL_DAYS_A_WEEK,
        .seconds = (int)(bits >> 12 & 31) * GL_HOUR + (int)(bits & 4095)};
    return bits != NO_RULE && time->month >= 1 && time->month <= 12 && time->day >= 1;
}

gridlasso_code gl_espi_read(gl_espi *espi, const gl_packed *packed, gridlasso_error *error) {
    reader r = {.espi = espi};
    GL_TRY(gl_temporary_file(packed->path, &espi->block_links, error));
    GL_TRY(gl_xml_read(
        &(gl_xml){.packed = packed, .open = open_element, .close = close_element, .context = &r},
        NULL, error));
    const bool saves =
        read_rule(r.begins, &espi->clock.begins) && read_rule(r.ends, &espi->clock.ends);
    espi->clock.summer = espi->clock.standard + (saves ? r.shift : 0);
    fflush(espi->block_links);
    GL_TRY(gl_check_written(packed, espi->block_links, error));
    rewind(espi->block_links);
    return GRIDLASSO_OK;
}

void gl_espi_free(gl_espi *espi) {
    if (espi->block_links)
        fclose(espi->block_links);
    free(espi->types);
    free(espi->meter_readings);
    gl_names_free(&espi->read_points);
    gl_names_free(&espi->block_points);
    gl_names_free(&espi->foreign_points);
}

gl_links gl_espi_next_block(const gl_espi *espi) {
    gl_links links = {0};
    char *const both[] = {links.self, links.up};
    for (size_t k = 0; k < GL_LENGTH(both); k++)
        for (int c, at = 0; (c = getc(espi->block_links)) > 0 && at + 1 < GL_LONGEST_LINK;)
            both[k][at++] = (char)c;
    return links;
}

/* Links may differ in what comes before the resource's own path. */
static bool same_link(const char *a, const char *b) {
    const size_t common = gl_min_size(strlen(a), strlen(b));
    return common > 0 && strcmp(a + strlen(a) - common, b + strlen(b) - common) == 0;
}

static bool lies_under(const char *link, const char *parent) {
    const char *found = *parent ? strstr(link, parent) : NULL;
    return found && found[strlen(parent)] == '/';
}

/* By the standard, a block's up link is one that its MeterReading calls related. Many feeds show it
 * only in their paths. */
static const gl_links *meter_reading_of(const gl_espi *espi, const gl_links *block) {
    const gl_links *found = NULL, *const end = espi->meter_readings + espi->meter_reading_count;
    size_t related = 0;
    for (const gl_links *reading = espi->meter_readings; reading < end; reading++) {
        if (lies_under(block->self, reading->self) || lies_under(block->up, reading->self))
            return reading;
        if (same_link(block->up, reading->blocks) || same_link(block->self, reading->blocks)) {
            found = reading;
            related++;
        }
    }
    return related == 1 ? found : NULL;
}

static const gl_reading_type *type_of(const gl_espi *espi, const gl_links *reading) {
    for (size_t k = 0; reading && k < espi->type_count; k++)
        if (same_link(espi->types[k].self, reading->type))
            return &espi->types[k];
    return NULL;
}

/* A commodity of 0 says nothing, and heat and gas may be counted in Wh too. */
bool gl_espi_is_electric(const gl_reading_type *type) {
    return (type->unit == GL_ESPI_WATTS || type->unit == GL_ESPI_WATT_HOURS) &&
           (type->commodity <= LAST_LOCAL_ELECTRICITY ||
            type->commodity == TRANSMITTED_ELECTRICITY);
}

/* Two types of one direction may be the same readings by the hour and by the day, so they get names
 * that say nothing, and the scenario must choose. Then this is NULL. */
static const char *channel_of(const gl_espi *espi, const char *point, const gl_reading_type *type) {
    for (size_t k = 0; k < espi->meter_reading_count; k++) {
        gl_link theirs;
        point_of(&espi->meter_readings[k], theirs);
        const gl_reading_type *other =
            strcmp(theirs, point) == 0 ? type_of(espi, &espi->meter_readings[k]) : NULL;
        if (other && other != type && gl_espi_is_electric(other) &&
            other->direction == type->direction)
            return NULL;
    }
    return type->direction == FORWARD   ? "import"
           : type->direction == REVERSE ? "export"
           : type->direction == NET     ? "net"
                                        : NULL;
}

/* Whether this is the first electric reading of a customer who has none that draws, while another
 * customer has. */
static bool only_feeds_in(const gl_espi *espi, const gl_links *reading, const char *point) {
    bool others_draw = false;
    for (size_t k = 0; k < espi->meter_reading_count; k++) {
        const gl_links *other = &espi->meter_readings[k];
        gl_link theirs;
        point_of(other, theirs);
        const bool same_customer = strncmp(theirs, point, strcspn(point, "/") + 1) == 0;
        const gl_reading_type *type = same_customer || !others_draw ? type_of(espi, other) : NULL;
        if (!type || !gl_espi_is_electric(type))
            continue;
        if (same_customer && (type->direction != REVERSE || other < reading))
            return false;
        others_draw |= type->direction != REVERSE;
    }
    return others_draw;
}

/* A meter goes by its number alone, unless another customer has that too. */
static const char *name_among(const gl_names *points, const char *point) {
    const char *number = strchr(point, '/') + 1;
    for (size_t k = 0; k < points->count; k++) {
        const char *other = gl_name(points, k);
        if (strcmp(strchr(other, '/') + 1, number) == 0 && strcmp(other, point) != 0)
            return point;
    }
    return number;
}

gl_espi_source gl_espi_source_of(const gl_espi *espi, const gl_links *block,
                                 const gl_reading_type *unlinked) {
    const gl_links *reading = meter_reading_of(espi, block);
    gl_espi_source source = {.type = type_of(espi, reading)};
    if (!source.type)
        source.type = espi->type_count == 1        ? espi->types
                      : *block->self || *block->up ? NULL
                                                   : unlinked;
    if (!source.type)
        return source;
    gl_link point;
    point_of(reading ? reading : block, point);
    source.electric = gl_espi_is_electric(source.type) &&
                      !gl_names_find(&espi->foreign_points, point, &(size_t){0});
    set_link(source.meter, name_among(reading ? &espi->read_points : &espi->block_points, point));
    const char *channel = channel_of(espi, point, source.type);
    if (channel)
        snprintf(source.channel, sizeof source.channel, "%s", channel);
    else
        snprintf(source.channel, sizeof source.channel, "type %td", source.type - espi->types + 1);
    source.only_feeds_in = reading && only_feeds_in(espi, reading, point);
    return source;
}
