/* Green Button XML as a table in long form. Its entries refer to each other by links, in any order:
 * a block of readings lies under a MeterReading, which names its ReadingType. So a first reading of
 * the file collects those, and puts each block's link aside for the second. */
#include <stdlib.h>
#include <string.h>

#include "files/number.h"
#include "files/packed/xml.h"
#include "files/stamp.h"

enum { LONGEST_LINK = 512, MOST_TYPES = 10000 };
/* The standard's codes. */
enum { WATTS = 38, WATT_HOURS = 72, FORWARD = 1, NET = 4, REVERSE = 19, NATURAL_GAS = 7 };

typedef char link[LONGEST_LINK];

typedef struct {
    link self;
    long unit, direction, power_of_ten, commodity;
} reading_type;

typedef struct {
    link self, type;
} meter_reading;

typedef struct {
    const gl_packed *packed;
    FILE *out, *block_links;
    reading_type *types, type; /* the last is the entry's under way, as is the next */
    meter_reading *meters, meter;
    size_t type_count, type_capacity, meter_count, meter_capacity, blocks;
    enum { NOTHING, TYPE, METER, BLOCK } entry;
    int offset; /* of standard time from UTC */

    size_t types_passed; /* in the second reading */
    char names[2 * LONGEST_LINK];
    const reading_type *current;
    int64_t start, duration;
    char value[GL_NUMBER_BYTES];
} feed;

static void set_link(link to, const char *from) { snprintf(to, LONGEST_LINK, "%s", from); }

static long number_in(const char *text, long most) {
    const long number = strtol(text, NULL, 10);
    return number >= -most && number <= most ? number : 0;
}

static void open_first(gl_xml *xml, const char *name, const char **attributes) {
    feed *f = xml->context;
    const char *relation = gl_xml_attribute(attributes, "rel"),
               *target = gl_xml_attribute(attributes, "href");
    if (strcmp(name, "entry") == 0) {
        f->entry = NOTHING;
        f->type = (reading_type){.direction = FORWARD};
        f->meter = (meter_reading){0};
    } else if (strcmp(name, "link") == 0) {
        if (strcmp(relation, "self") == 0 || (strcmp(relation, "up") == 0 && !*f->meter.self))
            set_link(f->meter.self, target);
        if (strcmp(relation, "related") == 0 && strstr(target, "ReadingType"))
            set_link(f->meter.type, target);
    } else if (f->entry == NOTHING) {
        f->entry = strcmp(name, "ReadingType") == 0     ? TYPE
                   : strcmp(name, "MeterReading") == 0  ? METER
                   : strcmp(name, "IntervalBlock") == 0 ? BLOCK
                                                        : NOTHING;
    }
}

static void end_entry(gl_xml *xml) {
    feed *f = xml->context;
    if (f->type_count + f->meter_count == MOST_TYPES) {
        xml->code = GL_BAD_INPUT(xml->error, "%s: it has more than %d kinds of reading; split it",
                                 f->packed->path, MOST_TYPES);
    } else if (!gl_reserve(&f->types, &f->type_capacity, f->type_count + 1, sizeof f->type) ||
               !gl_reserve(&f->meters, &f->meter_capacity, f->meter_count + 1, sizeof f->meter)) {
        xml->code = GL_NO_MEMORY(xml->error, "reading XML");
    } else if (f->entry == TYPE) {
        set_link(f->type.self, f->meter.self);
        f->types[f->type_count++] = f->type;
    } else if (f->entry == METER) {
        f->meters[f->meter_count++] = f->meter;
    }
    f->blocks += f->entry == BLOCK;
    f->meter.self[strcspn(f->meter.self, "\n")] = '\0';
    char line[LONGEST_LINK];
    snprintf(line, sizeof line, "%.*s\n", LONGEST_LINK - 2, f->entry == BLOCK ? f->meter.self : "");
    GL_WRITE(f->block_links, line);
    f->entry = NOTHING;
}

static void close_first(gl_xml *xml, const char *name, const char *text) {
    feed *f = xml->context;
    long *const field = f->entry != TYPE                            ? NULL
                        : strcmp(name, "uom") == 0                  ? &f->type.unit
                        : strcmp(name, "flowDirection") == 0        ? &f->type.direction
                        : strcmp(name, "powerOfTenMultiplier") == 0 ? &f->type.power_of_ten
                        : strcmp(name, "commodity") == 0            ? &f->type.commodity
                                                                    : NULL;
    if (field)
        *field = number_in(text, INT16_MAX);
    if (strcmp(name, "tzOffset") == 0)
        f->offset = (int)number_in(text, 14L * GL_HOUR) / 60 * 60;
    if (strcmp(name, "entry") == 0)
        end_entry(xml);
}

/* Links may differ in what comes before the resource's own path. */
static bool same_link(const char *a, const char *b) {
    const size_t common = gl_min_size(strlen(a), strlen(b));
    return common > 0 && strcmp(a + strlen(a) - common, b + strlen(b) - common) == 0;
}

/* Without links, a block is of the type before it. */
static const reading_type *type_of(const feed *f, const char *block) {
    for (const meter_reading *meter = f->meters; meter < f->meters + f->meter_count; meter++) {
        const char *found = *meter->self ? strstr(block, meter->self) : NULL;
        for (size_t k = 0; found && found[strlen(meter->self)] == '/' && k < f->type_count; k++)
            if (same_link(f->types[k].self, meter->type))
                return &f->types[k];
    }
    if (f->type_count == 1)
        return f->types;
    return !*block && f->types_passed > 0 && f->entry == BLOCK && f->blocks + 1 >= f->types_passed
               ? &f->types[f->types_passed - 1]
               : NULL;
}

static bool is_electric(const reading_type *type) {
    return (type->unit == WATTS || type->unit == WATT_HOURS) && type->commodity != NATURAL_GAS;
}

/* Two types of one direction may be the same readings by the hour and by the day, so they get names
 * that say nothing, and the scenario must choose. */
static void name_block(feed *f, const char *block) {
    const reading_type *type = f->current;
    const char *point = strstr(block, "UsagePoint/"),
               *channel = type->direction == FORWARD   ? "import"
                          : type->direction == REVERSE ? "export"
                          : type->direction == NET     ? "net"
                                                       : NULL;
    point = point ? point + strlen("UsagePoint/") : "meter";
    const int length = (int)strcspn(point, "/\",\r");
    for (const meter_reading *meter = f->meters; meter < f->meters + f->meter_count; meter++) {
        const char *theirs = strstr(meter->self, "UsagePoint/");
        if (!theirs || strncmp(theirs + strlen("UsagePoint/"), point, (size_t)length + 1) != 0)
            continue;
        for (const reading_type *other = f->types; other < f->types + f->type_count; other++)
            if (other != type && same_link(other->self, meter->type) && is_electric(other) &&
                other->direction == type->direction)
                channel = NULL;
    }
    const int used =
        snprintf(f->names, sizeof f->names, "%.*s,%s", length, point, channel ? channel : "type ");
    if (!channel)
        snprintf(f->names + used, sizeof f->names - (size_t)used, "%td", type - f->types + 1);
}

static void open_second(gl_xml *xml, const char *name, const char **attributes) {
    (void)attributes;
    feed *f = xml->context;
    if (strcmp(name, "entry") == 0) {
        f->entry = NOTHING;
        if (!fgets(f->meter.self, LONGEST_LINK, f->block_links))
            f->meter.self[0] = '\0';
        f->meter.self[strcspn(f->meter.self, "\n")] = '\0';
    } else if (strcmp(name, "ReadingType") == 0) {
        f->types_passed = gl_min_size(f->types_passed + 1, f->type_count);
    } else if (strcmp(name, "IntervalBlock") == 0) {
        f->entry = BLOCK;
        f->current = type_of(f, f->meter.self);
        f->blocks++;
        if (f->current)
            name_block(f, f->meter.self);
        else
            xml->code = GL_BAD_INPUT(xml->error,
                                     "%s, line %lu: nothing says which ReadingType these readings "
                                     "are of; download them as CSV",
                                     f->packed->path, XML_GetCurrentLineNumber(xml->parser));
    } else if (strcmp(name, "IntervalReading") == 0) {
        f->start = f->duration = 0;
        f->value[0] = '\0';
    }
}

static void close_second(gl_xml *xml, const char *name, const char *text) {
    feed *f = xml->context;
    if (strcmp(name, "start") == 0)
        f->start = number_in(text, 1L << 33);
    if (strcmp(name, "duration") == 0)
        f->duration = number_in(text, 1L << 30);
    text += strspn(text, " \t\r\n");
    if (strcmp(name, "value") == 0)
        snprintf(f->value, sizeof f->value, "%.*s", (int)strspn(text, "-0123456789."), text);
    if (strcmp(name, "IntervalReading") != 0 || !f->current || !is_electric(f->current) ||
        !*f->value)
        return;
    const gl_clock clock = {true, true, f->start, 1, &(gl_clock_change){0, f->offset}, 1, 1};
    char from[GL_STAMP_BYTES], to[GL_STAMP_BYTES];
    gl_clock_format(&clock, 0, from);
    gl_clock_format(&clock, (double)f->duration, to);
    char power[32];
    snprintf(power, sizeof power, "e%ld,", f->current->power_of_ten);
    GL_WRITE(f->out, f->names, ",", from, ",", to, ",", f->value, power,
             f->current->unit == WATTS ? "W" : "Wh", "\n");
    xml->code = gl_check_written(f->packed, f->out, xml->error);
}

static gridlasso_code convert(feed *f, gridlasso_error *error) {
    GL_TRY(gl_temporary_file(f->packed->path, &f->block_links, error));
    GL_TRY(gl_xml_read(
        &(gl_xml){.packed = f->packed, .open = open_first, .close = close_first, .context = f},
        NULL, error));
    GL_TRY(gl_check_written(f->packed, f->block_links, error));
    bool electric = false;
    for (size_t k = 0; k < f->type_count; k++)
        electric |= is_electric(&f->types[k]);
    if (f->blocks == 0 || !electric)
        return GL_BAD_INPUT(error,
                            "%s: this XML has no Green Button readings of electricity; give CSV, "
                            ".xlsx or a Green Button download",
                            f->packed->path);
    rewind(f->block_links);
    f->blocks = 0;
    GL_WRITE(f->out, "meter,channel,start,end,value,unit\n");
    return gl_xml_read(
        &(gl_xml){.packed = f->packed, .open = open_second, .close = close_second, .context = f},
        NULL, error);
}

gridlasso_code gl_green_button_to_text(const gl_packed *packed, FILE *out, gridlasso_error *error) {
    feed f = {.packed = packed, .out = out};
    const gridlasso_code code = convert(&f, error);
    if (f.block_links)
        fclose(f.block_links);
    free(f.types);
    free(f.meters);
    return code;
}
