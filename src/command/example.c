/* Writes out examples/suburb, which the build has put into the program. */
#include <stdlib.h>
#include <sys/stat.h>

#include "command/run.h"

static const struct {
    const char *name, *text;
} files[] = {
#include "example_files.h"
};

static gridlasso_code write_file(const char *folder, size_t k, gridlasso_error *error) {
    char *path = NULL;
    if (asprintf(&path, "%s/%s", folder, files[k].name) < 0)
        return GL_NO_MEMORY(error, "a path");
    FILE *file = fopen(path, "wxe");
    free(path);
    const bool written = file && fputs(files[k].text, file) >= 0;
    if (file && fclose(file) == 0 && written)
        return GRIDLASSO_OK;
    return GL_FAIL(error, GRIDLASSO_IO_FAILED, "%s/%s: cannot be written (%m); name another folder",
                   folder, files[k].name);
}

gridlasso_code gl_command_example(gl_run *run, gridlasso_error *error) {
    const char *folder = run->options.file ? run->options.file : "gridlasso-example";
    if (mkdir(folder, 0777) != 0)
        return GL_BAD_INPUT(
            error, "%s: cannot be made (%m); name a new folder within one that exists", folder);
    for (size_t k = 0; k < GL_LENGTH(files); k++) {
        GL_TRY(write_file(folder, k, error));
        gl_summary_text(&run->summary, gl_summary_append(&run->summary, "files"), "name",
                        files[k].name);
    }
    if (gl_run_talks(run))
        printf("%s has an invented suburb: its batteries, meter readings, owners' limits and "
               "feeders.\n"
               "Try these, then put your own files in their place:\n\n"
               "  gridlasso fewest %s/scenario.json --out results/fewest\n"
               "  gridlasso solve %s/with-feeders.json --out results/feeders\n",
               folder, folder, folder);
    return gl_run_publish(run, error);
}
