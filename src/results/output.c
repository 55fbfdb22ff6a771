#include "results/output.h"

#include <errno.h>
#include <fcntl.h>
#include <math.h>
#include <sys/file.h>
#include <unistd.h>

/* Only a sweep holds the lock for longer than it takes to put files in place. */
#define PATIENCE_SECONDS 3.0

static gridlasso_code failed(const gl_output *output, const char *name, gridlasso_error *error) {
    return gl_folder_failure(&output->folder, name, error);
}

static gridlasso_code lock(const gl_output *output, gridlasso_error *error) {
    if (gl_folder_lock(&output->folder, PATIENCE_SECONDS))
        return GRIDLASSO_OK;
    return GL_BAD_INPUT(error,
                        "%s is in use by another sweep; wait for it, or give --out another folder",
                        output->folder.path);
}

gridlasso_code gl_output_open(gl_output *output, const char *folder, const char *const *names,
                              const char *const *inputs, size_t input_count,
                              const gl_names *more_inputs, gridlasso_error *error) {
    *output = (gl_output){0};
    if (!folder)
        return GRIDLASSO_OK;
    GL_TRY(gl_folder_open(&output->folder, folder, error));
    GL_TRY(lock(output, error));
    for (size_t k = 0; k < input_count; k++)
        gl_folder_protect(&output->folder, inputs[k]);
    for (size_t k = 0; more_inputs && k < more_inputs->count; k++)
        gl_folder_protect(&output->folder, gl_name(more_inputs, k));
    for (; *names; names++)
        GL_TRY(gl_folder_check_name(&output->folder, *names, error));
    gl_folder_remove_forsaken(&output->folder);
    gl_folder_unlock(&output->folder);
    return GRIDLASSO_OK;
}

gridlasso_code gl_output_reserve(gl_output *output, gridlasso_error *error) {
    output->folder.sweeps = true;
    return lock(output, error);
}

static void discard(gl_output *output) {
    for (gl_pending_file *pending = output->pending; pending < output->pending + output->count;
         pending++) {
        fclose(pending->file);
        if (pending->linked)
            unlinkat(output->folder.descriptor, pending->hidden, 0);
    }
    output->count = 0;
}

void gl_output_close(gl_output *output) {
    if (!gl_output_wanted(output))
        return;
    discard(output);
    gl_folder_close(&output->folder);
}

/* A file without a name vanishes with the process. Not every file system has them. */
gridlasso_code gl_output_file(gl_output *output, const char *name, FILE **file,
                              gridlasso_error *error) {
    gl_pending_file *pending = &output->pending[output->count];
    *pending = (gl_pending_file){.name = name};
    gl_temporary_name(name, getpid(), pending->hidden);
    unlinkat(output->folder.descriptor, pending->hidden, 0);
    int descriptor =
        access("/proc/self/fd", X_OK) == 0
            ? openat(output->folder.descriptor, ".", O_TMPFILE | O_WRONLY | O_CLOEXEC, 0666)
            : -1;
    pending->linked = descriptor < 0;
    if (descriptor < 0)
        descriptor = openat(output->folder.descriptor, pending->hidden,
                            O_CREAT | O_EXCL | O_WRONLY | O_CLOEXEC, 0666);
    if (descriptor < 0)
        return failed(output, name, error);
    flock(descriptor, LOCK_EX | LOCK_NB);
    *file = pending->file = fdopen(descriptor, "w");
    if (!*file) {
        close(descriptor);
        unlinkat(output->folder.descriptor, pending->hidden, 0);
        return GL_NO_MEMORY(error, "a result file");
    }
    output->count++;
    return GRIDLASSO_OK;
}

gridlasso_code gl_output_check(const gl_output *output, gridlasso_error *error) {
    for (size_t k = 0; k < output->count; k++) {
        FILE *file = output->pending[k].file;
        if (!ferror(file))
            continue;
        fputc('\n', file); /* the first failure's errno is long gone, so provoke it again */
        if (fflush(file) == 0)
            errno = EIO;
        return failed(output, output->pending[k].name, error);
    }
    return GRIDLASSO_OK;
}

static bool secure(const gl_output *output, gl_pending_file *pending) {
    char path[64];
    if (fflush(pending->file) != 0 || !gl_sync(fileno(pending->file)))
        return false;
    snprintf(path, sizeof path, "/proc/self/fd/%d", fileno(pending->file));
    pending->linked = pending->linked || linkat(AT_FDCWD, path, output->folder.descriptor,
                                                pending->hidden, AT_SYMLINK_FOLLOW) == 0;
    return pending->linked;
}

gridlasso_code gl_output_commit(gl_output *output, gridlasso_error *error) {
    gl_folder *folder = &output->folder;
    GL_TRY(gl_output_check(output, error));
    for (size_t k = 0; k < output->count; k++)
        if (!secure(output, &output->pending[k]))
            return failed(output, output->pending[k].name, error);
    gl_folder_lock(folder, INFINITY);
    for (size_t k = 0; k < output->count; k++)
        GL_TRY(gl_folder_check_name(folder, output->pending[k].name, error));
    if (!output->cleared)
        GL_TRY(gl_folder_clear(folder, error));
    output->cleared = true;
    for (gl_pending_file *pending = output->pending; pending < output->pending + output->count;
         pending++) {
        if (renameat(folder->descriptor, pending->hidden, folder->descriptor, pending->name) != 0)
            return failed(output, pending->name, error);
        pending->linked = false;
    }
    discard(output);
    if (!gl_sync(folder->descriptor))
        return failed(output, "", error);
    if (!folder->sweeps)
        gl_folder_unlock(folder);
    return GRIDLASSO_OK;
}
