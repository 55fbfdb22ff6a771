/* XML as a stream of elements, by expat. A document that declares entities is refused. */
#ifndef GL_XML_H
#define GL_XML_H

#include <expat.h>

#include "files/packed/archives.h"

enum { GL_LONGEST_XML_TEXT = 4096 };

typedef struct gl_xml gl_xml;

/* Names have no namespace prefix. A handler fails by setting `code`, with the message in `error`.
 */
struct gl_xml {
    const gl_packed *packed;
    void (*open)(gl_xml *xml, const char *name, const char **attributes);
    void (*close)(gl_xml *xml, const char *name, const char *text); /* since the last opening */
    void *context;
    gridlasso_code code;
    gridlasso_error *error;
    bool finished; /* set by a handler that needs no more */
    XML_Parser parser;
    size_t length, depth;               /* the root's is 1 */
    size_t unheard;                     /* bytes since the parser last had anything to tell */
    char text[GL_LONGEST_XML_TEXT + 1]; /* anything longer is cut short */
};

/* Reads a member of the packed file if it is there or, for NULL, the file itself. */
gridlasso_code gl_xml_read(gl_xml *xml, const char *member, gridlasso_error *error);

/* "" if it is absent. */
const char *gl_xml_attribute(const char **attributes, const char *name);

#endif
