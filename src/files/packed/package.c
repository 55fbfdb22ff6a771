#include "files/packed/package.h"

#include <stdlib.h>
#include <string.h>

enum { LONGEST_PART = 1024, MOST_RELATIONSHIPS = 10000 };

typedef struct {
    gl_relationships *found;
    const char *source;
} reader;

static size_t folder_length(const char *part) {
    const char *slash = strrchr(part, '/');
    return slash ? (size_t)(slash + 1 - part) : 0;
}

/* A target is relative to its source's folder, unless it begins with a slash. */
static void resolve(const char *source, const char *target, char part[LONGEST_PART]) {
    const bool from_root = *target && strchr("/\\", *target);
    snprintf(part, LONGEST_PART, "%.*s", from_root ? 0 : (int)folder_length(source), source);
    while (*target) {
        const size_t length = strcspn(target, "/\\"), used = strlen(part);
        const bool dots = strspn(target, ".") >= length;
        if (dots && length == 2 && used > 0) {
            part[used - 1] = '\0';
            part[folder_length(part)] = '\0';
        } else if (!dots || length > 2) {
            snprintf(part + used, LONGEST_PART - used, "%.*s%s", (int)length, target,
                     target[length] ? "/" : "");
        }
        target += length + (target[length] != '\0');
    }
}

static void take_relationship(gl_xml *xml, const char *name, const char **attributes) {
    const reader *r = xml->context;
    const char *type = gl_xml_attribute(attributes, "Type");
    char part[LONGEST_PART];
    if (strcmp(name, "Relationship") != 0 || r->found->ids.count == MOST_RELATIONSHIPS)
        return;
    resolve(r->source, gl_xml_attribute(attributes, "Target"), part);
    if (!gl_names_append(&r->found->ids, gl_xml_attribute(attributes, "Id")) ||
        !gl_names_append(&r->found->kinds, type + folder_length(type)) ||
        !gl_names_append(&r->found->parts, part))
        xml->code = GL_NO_MEMORY(xml->error, "a workbook");
}

gridlasso_code gl_relationships_read(gl_relationships *found, const gl_packed *packed,
                                     const char *part, gridlasso_error *error) {
    char member[2 * LONGEST_PART];
    snprintf(member, sizeof member, "%.*s_rels/%s.rels", (int)folder_length(part), part,
             part + folder_length(part));
    return gl_xml_read(
        &(gl_xml){.packed = packed, .open = take_relationship, .context = &(reader){found, part}},
        member, error);
}

void gl_relationships_free(gl_relationships *relationships) {
    gl_names_free(&relationships->ids);
    gl_names_free(&relationships->kinds);
    gl_names_free(&relationships->parts);
}

const char *gl_related_part(const gl_relationships *relationships, const gl_names *list,
                            const char *wanted, const char *otherwise) {
    for (size_t k = 0; k < list->count; k++)
        if (strcmp(gl_name(list, k), wanted) == 0)
            return gl_name(&relationships->parts, k);
    return otherwise;
}
