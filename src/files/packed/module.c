/* The way into the module. */
#include "files/packed/archives.h"
#include "files/packed/green_button.h"
#include "files/packed/output.h"
#include "files/packed/workbook.h"

static gridlasso_code copy_out(void *out, const char *bytes, size_t count, gridlasso_error *error) {
    (void)error;
    fwrite(bytes, 1, count, out);
    return GRIDLASSO_OK;
}

static gridlasso_code unzip(gl_packed *packed, FILE *out, gridlasso_error *error) {
    gl_names tables = {0};
    size_t chosen = 0;
    gridlasso_code code = gl_list_members(packed, &tables, &packed->written_here, error);
    if (!code && packed->written_here) {
        code = gl_workbook_to_text(packed, out, error);
    } else if (!code) {
        code = gl_choose_sheet(packed, &tables, "file", &chosen, error);
        code = code ? code : gl_read_member(packed, gl_name(&tables, chosen), copy_out, out, error);
    }
    gl_names_free(&tables);
    return code;
}

static gridlasso_code unpack(gl_packed *packed, gl_packing packing, FILE *out,
                             gridlasso_error *error) {
    packed->written_here = packing == GL_XML;
    GL_TRY(packing == GL_ZIP    ? unzip(packed, out, error)
           : packing == GL_GZIP ? gl_gunzip(packed, out, error)
                                : gl_green_button_to_text(packed, out, error));
    fflush(out);
    return gl_check_written(packed, out, error);
}

GRIDLASSO_API const gl_unpacker gridlasso_module_unpacker_1 = {unpack};
