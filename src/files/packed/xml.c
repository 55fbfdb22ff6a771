#include "files/packed/xml.h"

#include <string.h>

/* The parser may wait until it has twice a tag, and a tag may have 1 MB. */
enum { BLOCK = 1 << 14, DEEPEST = 100, MOST_UNHEARD = 2 * ((1 << 20) + BLOCK) };

static const char *local_name(const char *name) {
    const char *colon = strrchr(name, ':');
    return colon ? colon + 1 : name;
}

const char *gl_xml_attribute(const char **attributes, const char *name) {
    for (; *attributes; attributes += 2)
        if (strcmp(local_name(attributes[0]), name) == 0)
            return attributes[1];
    return "";
}

static bool goes_on(const gl_xml *xml) { return !xml->code && !xml->finished; }

static void on_open(void *context, const char *name, const char **attributes) {
    gl_xml *xml = context;
    xml->length = xml->unheard = 0;
    if (goes_on(xml) && ++xml->depth > DEEPEST)
        xml->code =
            GL_BAD_INPUT(xml->error, "%s: its XML is nested beyond %d levels; check the file",
                         xml->packed->path, DEEPEST);
    if (goes_on(xml) && xml->open)
        xml->open(xml, local_name(name), attributes);
}

static void on_close(void *context, const char *name) {
    gl_xml *xml = context;
    xml->depth--;
    xml->unheard = 0;
    xml->text[xml->length] = '\0';
    if (goes_on(xml) && xml->close)
        xml->close(xml, local_name(name), xml->text);
}

static void on_text(void *context, const char *text, int count) {
    gl_xml *xml = context;
    const size_t taken = gl_min_size((size_t)count, GL_LONGEST_XML_TEXT - xml->length);
    memcpy(xml->text + xml->length, text, taken);
    xml->length += taken;
    xml->unheard = 0;
}

/* Entities can only be declared in a document type. */
static void on_doctype(void *context, const char *name, const char *system, const char *public,
                       int internal) {
    (void)name, (void)system, (void)public, (void)internal;
    gl_xml *xml = context;
    xml->code =
        GL_BAD_INPUT(xml->error,
                     "%s: this is a web page, or XML with a DOCTYPE, whose entities are not "
                     "expanded; give CSV, .xlsx or plain Green Button XML",
                     xml->packed->path);
    XML_StopParser(xml->parser, XML_FALSE);
}

/* The parser keeps an unfinished tag in memory, so its length is bounded here. The parser's own
 * byte index cannot tell that: from expat 2.6 on it is -1 while the parser waits for more. */
static gridlasso_code feed(void *context, const char *bytes, size_t count, gridlasso_error *error) {
    gl_xml *xml = context;
    if (xml->finished)
        return GRIDLASSO_OK;
    xml->unheard += count;
    const bool parsed = XML_Parse(xml->parser, bytes, (int)count, count == 0) == XML_STATUS_OK;
    if (!goes_on(xml))
        return xml->code;
    if (parsed && xml->unheard <= MOST_UNHEARD)
        return GRIDLASSO_OK;
    if (XML_GetErrorCode(xml->parser) == XML_ERROR_NO_MEMORY)
        return GL_NO_MEMORY(error, "reading XML");
    return GL_BAD_INPUT(error, "%s, line %lu of its XML: %s; download the file again",
                        xml->packed->path, XML_GetCurrentLineNumber(xml->parser),
                        parsed ? "a tag is longer than 1 MB"
                               : XML_ErrorString(XML_GetErrorCode(xml->parser)));
}

static gridlasso_code feed_file(gl_xml *xml, gridlasso_error *error) {
    char block[BLOCK];
    rewind(xml->packed->file);
    for (size_t count = 1; count > 0 && !xml->finished;) {
        count = fread(block, 1, sizeof block, xml->packed->file);
        GL_TRY(feed(xml, block, count, error));
    }
    return GRIDLASSO_OK;
}

gridlasso_code gl_xml_read(gl_xml *xml, const char *member, gridlasso_error *error) {
    xml->error = error;
    xml->parser = XML_ParserCreate(NULL);
    if (!xml->parser)
        return GL_NO_MEMORY(error, "reading XML");
    XML_SetUserData(xml->parser, xml);
    XML_SetElementHandler(xml->parser, on_open, on_close);
    XML_SetCharacterDataHandler(xml->parser, on_text);
    XML_SetStartDoctypeDeclHandler(xml->parser, on_doctype);
    const gridlasso_code code =
        member ? gl_read_member(xml->packed, member, feed, xml, error) : feed_file(xml, error);
    XML_ParserFree(xml->parser);
    return code;
}
