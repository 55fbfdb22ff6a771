/* A workbook is a package: an archive whose parts name each other through relationships. */
#ifndef GL_PACKAGE_H
#define GL_PACKAGE_H

#include "files/packed/xml.h"

/* Entry k of each list is of one relationship. */
typedef struct {
    gl_names ids;
    gl_names kinds; /* the last word of its type, such as "styles" */
    gl_names parts; /* its target, from the archive's root */
} gl_relationships;

/* Those of a part, or for "" of the package itself. Free them also after a failure. */
gridlasso_code gl_relationships_read(gl_relationships *found, const gl_packed *packed,
                                     const char *part, gridlasso_error *error);
void gl_relationships_free(gl_relationships *relationships);

/* The part of the first relationship that has `wanted` in `list`, which is its ids or its kinds. */
const char *gl_related_part(const gl_relationships *relationships, const gl_names *list,
                            const char *wanted, const char *otherwise);

#endif
