#include "files/packed/green_button.h"

#include <string.h>

#include "files/packed/espi.h"
#include "files/packed/output.h"
#include "files/text/number.h"

#define LATEST_START (1L << 33)
#define LONGEST_DURATION (1L << 30)

typedef struct {
    gl_espi espi;
    FILE *out;
    size_t types_passed, blocks_passed;
    /* Of the entry under way. */
    bool has_block;
    gl_links links;
    gl_espi_source source;
    /* Of its reading under way. One without a period follows the last, or begins the block. */
    int64_t start, duration;
    char value[GL_NUMBER_BYTES];
} feed;

/* Without links, a block is of the type before it. */
static void begin_block(gl_xml *xml, feed *f) {
    const bool follows = f->types_passed > 0 && f->blocks_passed + 1 >= f->types_passed;
    if (!f->has_block)
        f->links = gl_espi_next_block(&f->espi);
    f->has_block = true;
    f->source = gl_espi_source_of(&f->espi, &f->links,
                                  follows ? &f->espi.types[f->types_passed - 1] : NULL);
    f->blocks_passed++;
    f->start = 0;
    if (!f->source.type)
        xml->code = GL_BAD_INPUT(xml->error,
                                 "%s, line %lu: nothing says which ReadingType these readings are "
                                 "of; download them as CSV",
                                 xml->packed->path, XML_GetCurrentLineNumber(xml->parser));
}

static void open_element(gl_xml *xml, const char *name, const char **attributes) {
    (void)attributes;
    feed *f = xml->context;
    if (strcmp(name, "entry") == 0) {
        f->has_block = false;
    } else if (strcmp(name, "ReadingType") == 0) {
        f->types_passed = gl_min_size(f->types_passed + 1, f->espi.type_count);
    } else if (strcmp(name, "IntervalBlock") == 0) {
        begin_block(xml, f);
    } else if (strcmp(name, "IntervalReading") == 0) {
        f->duration = f->source.type ? f->source.type->interval_seconds : 0;
        f->value[0] = '\0';
    }
}

static void format_moment(const feed *f, int64_t moment, char text[GL_STAMP_BYTES]) {
    gl_clock_change offset = {0, gl_summer_offset(&f->espi.clock, moment)};
    gl_clock_format(&(gl_clock){true, true, moment, 1, &offset, 1, 1}, 0, text);
}

static gridlasso_code write_reading(const gl_xml *xml, const feed *f) {
    const gl_reading_type *type = f->source.type;
    char from[GL_STAMP_BYTES], to[GL_STAMP_BYTES], power[32];
    if (f->start == 0)
        return GL_BAD_INPUT(xml->error,
                            "%s, line %lu: nothing says when this reading was taken, since it has "
                            "no timePeriod, and its block's start or its type's intervalLength is "
                            "missing; download the readings as CSV",
                            xml->packed->path, XML_GetCurrentLineNumber(xml->parser));
    format_moment(f, f->start, from);
    format_moment(f, f->start + f->duration, to);
    snprintf(power, sizeof power, "e%ld,", type->power_of_ten);
    const char *meter = f->source.meter, *unit = type->unit == GL_ESPI_WATTS ? "W" : "Wh";
    GL_WRITE(f->out, meter, ",", f->source.channel, ",", from, ",", to, ",", f->value, power, unit,
             "\n");
    if (f->source.only_feeds_in) /* or it would pass for the panels of another's home */
        GL_WRITE(f->out, meter, ",import,", from, ",", to, ",0,", unit, "\n");
    return gl_check_written(xml->packed, f->out, xml->error);
}

static void close_element(gl_xml *xml, const char *name, const char *text) {
    feed *f = xml->context;
    if (strcmp(name, "start") == 0)
        f->start = gl_espi_number(text, LATEST_START);
    if (strcmp(name, "duration") == 0)
        f->duration = gl_espi_number(text, LONGEST_DURATION);
    text += strspn(text, " \t\r\n");
    text += *text == '+';
    if (strcmp(name, "value") == 0)
        snprintf(f->value, sizeof f->value, "%.*s", (int)strspn(text, "-0123456789."), text);
    if (strcmp(name, "IntervalReading") != 0)
        return;
    if (f->source.electric && *f->value)
        xml->code = write_reading(xml, f);
    f->start = f->start != 0 && f->duration > 0 ? f->start + f->duration : 0;
}

static gridlasso_code convert(feed *f, const gl_packed *packed, gridlasso_error *error) {
    GL_TRY(gl_espi_read(&f->espi, packed, error));
    bool electric = false;
    for (size_t k = 0; k < f->espi.type_count; k++)
        electric |= gl_espi_is_electric(&f->espi.types[k]);
    if (f->espi.blocks == 0 || !electric)
        return GL_BAD_INPUT(error,
                            "%s: this XML has no Green Button readings of electricity; give CSV, "
                            ".xlsx or a Green Button download",
                            packed->path);
    GL_WRITE(f->out, "meter,channel,start,end,value,unit\n");
    return gl_xml_read(
        &(gl_xml){.packed = packed, .open = open_element, .close = close_element, .context = f},
        NULL, error);
}

gridlasso_code gl_green_button_to_text(const gl_packed *packed, FILE *out, gridlasso_error *error) {
    feed f = {.out = out};
    const gridlasso_code code = convert(&f, packed, error);
    gl_espi_free(&f.espi);
    return code;
}
