#include "files/text/temporary.h"

#include <stdlib.h>
#include <unistd.h>

gridlasso_code gl_temporary_file(const char *path, FILE **file, gridlasso_error *error) {
    const char *folder = secure_getenv("TMPDIR");
    char name[4096];
    snprintf(name, sizeof name, "%s/gridlasso-XXXXXX", folder && *folder ? folder : "/tmp");
    const int descriptor = mkstemp(name);
    *file = descriptor >= 0 && unlink(name) == 0 ? fdopen(descriptor, "w+") : NULL;
    if (*file)
        return GRIDLASSO_OK;
    gl_set_error(error, GRIDLASSO_IO_FAILED,
                 "%s: reading it needs a temporary file, and none can be made (%m); set TMPDIR to "
                 "a folder with room",
                 path);
    if (descriptor >= 0)
        close(descriptor);
    return GRIDLASSO_IO_FAILED;
}
