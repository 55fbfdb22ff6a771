#include "results/output.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

static gridlasso_code failed(const gl_output *output, const char *name, gridlasso_error *error) {
    if (errno == ENOTDIR || errno == EISDIR || errno == ENAMETOOLONG)
        return GL_BAD_INPUT(error, "%s/%s: cannot be written (%m); give --out another folder",
                            output->folder, name);
    return GL_FAIL(error, GRIDLASSO_IO_FAILED,
                   "%s/%s: cannot be written (%m); free some space or give --out another folder. "
                   "Earlier results are untouched",
                   output->folder, name);
}

static bool make_folders(const char *folder) {
    char path[PATH_MAX];
    errno = ENAMETOOLONG;
    if (strlen(folder) >= sizeof path)
        return false;
    for (size_t end = 1; folder[end - 1]; end++) {
        if (folder[end] != '/' && folder[end] != '\0')
            continue;
        *(char *)mempcpy(path, folder, end) = '\0';
        if (access(path, F_OK) != 0 && mkdir(path, 0777) != 0 && errno != EEXIST)
            return false;
    }
    return true;
}

gridlasso_code gl_output_open(gl_output *output, const char *folder, const char *const *names,
                              const char *const *inputs, size_t input_count,
                              gridlasso_error *error) {
    *output = (gl_output){.folder = folder, .descriptor = -1};
    if (!folder)
        return GRIDLASSO_OK;
    if (make_folders(folder))
        output->descriptor = open(folder, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (output->descriptor < 0 || access(folder, W_OK) != 0)
        return failed(output, "", error);
    for (; *names; names++) {
        struct stat result, input;
        if (fstatat(output->descriptor, *names, &result, 0) != 0)
            continue;
        errno = EISDIR;
        if (S_ISDIR(result.st_mode))
            return failed(output, *names, error);
        for (size_t k = 0; k < input_count; k++)
            if (inputs[k] && stat(inputs[k], &input) == 0 && input.st_dev == result.st_dev &&
                input.st_ino == result.st_ino)
                return GL_BAD_INPUT(
                    error,
                    "%s/%s: this result would overwrite the input %s; give --out another folder",
                    folder, *names, inputs[k]);
    }
    return GRIDLASSO_OK;
}

static void discard(gl_output *output) {
    for (gl_pending_file *pending = output->pending; pending < output->pending + output->count;
         pending++) {
        fclose(pending->file);
        if (pending->linked)
            unlinkat(output->descriptor, pending->hidden, 0);
    }
    output->count = 0;
}

void gl_output_close(gl_output *output) {
    if (!output->folder)
        return;
    discard(output);
    if (output->descriptor >= 0)
        close(output->descriptor);
}

/* A file without a name vanishes with the process. Not every file system has them. */
gridlasso_code gl_output_file(gl_output *output, const char *name, FILE **file,
                              gridlasso_error *error) {
    gl_pending_file *pending = &output->pending[output->count];
    *pending = (gl_pending_file){.name = name};
    snprintf(pending->hidden, sizeof pending->hidden, ".%s.%ld.tmp", name, (long)getpid());
    unlinkat(output->descriptor, pending->hidden, 0);
    int descriptor = access("/proc/self/fd", X_OK) == 0
                         ? openat(output->descriptor, ".", O_TMPFILE | O_WRONLY | O_CLOEXEC, 0666)
                         : -1;
    pending->linked = descriptor < 0;
    if (descriptor < 0)
        descriptor = openat(output->descriptor, pending->hidden,
                            O_CREAT | O_EXCL | O_WRONLY | O_CLOEXEC, 0666);
    if (descriptor < 0)
        return failed(output, name, error);
    *file = pending->file = fdopen(descriptor, "w");
    if (!*file) {
        close(descriptor);
        unlinkat(output->descriptor, pending->hidden, 0);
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
    if (fflush(pending->file) != 0 || (fsync(fileno(pending->file)) != 0 && errno != EINVAL))
        return false;
    snprintf(path, sizeof path, "/proc/self/fd/%d", fileno(pending->file));
    pending->linked = pending->linked || linkat(AT_FDCWD, path, output->descriptor, pending->hidden,
                                                AT_SYMLINK_FOLLOW) == 0;
    return pending->linked;
}

static gridlasso_code keep_earlier(const gl_output *output, char kept[32], gridlasso_error *error) {
    const int folder = output->descriptor;
    for (size_t k = 0; k < output->count; k++) {
        const char *name = output->pending[k].name;
        if (faccessat(folder, name, F_OK, 0) != 0)
            continue;
        for (int number = 1; !*kept; number++) {
            snprintf(kept, 32, "earlier-%d", number);
            if (mkdirat(folder, kept, 0777) == 0)
                break;
            if (errno != EEXIST)
                return failed(output, kept, error);
            *kept = '\0';
        }
        char path[128];
        snprintf(path, sizeof path, "%s/%s", kept, name);
        if (linkat(folder, name, folder, path, 0) != 0 && renameat(folder, name, folder, path) != 0)
            return failed(output, path, error);
    }
    return GRIDLASSO_OK;
}

gridlasso_code gl_output_commit(gl_output *output, char kept[32], gridlasso_error *error) {
    if (kept)
        *kept = '\0';
    GL_TRY(gl_output_check(output, error));
    for (size_t k = 0; k < output->count; k++)
        if (!secure(output, &output->pending[k]))
            return failed(output, output->pending[k].name, error);
    if (kept)
        GL_TRY(keep_earlier(output, kept, error));
    for (gl_pending_file *pending = output->pending; pending < output->pending + output->count;
         pending++) {
        if (renameat(output->descriptor, pending->hidden, output->descriptor, pending->name) != 0)
            return failed(output, pending->name, error);
        pending->linked = false;
    }
    discard(output);
    return GRIDLASSO_OK;
}
