#include "results/folder.h"

#include <assert.h>
#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <math.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <time.h>
#include <unistd.h>

enum { OPENING_BYTES = 512, RETRY_MICROSECONDS = 2000, FORSAKEN_SECONDS = 600 };

typedef enum { OF_ANY_RUN, FROM_SWEEP_ROWS, SWEEP_ROWS } origin;

/* Our files are known by how they begin, and by a mark soon after. Summaries come first: while a
 * folder has one, it holds a whole run. Of two kinds that fit a file, the first counts. */
static const struct {
    const char *name, *opening, *mark;
    origin origin;
} kinds[] = {{"summary.json", "{\n\t\"status\":\t", "\"cases_done\":\t", FROM_SWEEP_ROWS},
             {"summary.json", "{\n\t\"norm\":\t", "\"lower_bound\":\t", OF_ANY_RUN},
             {"summary.json", "{\n\t\"table_2\":\t", "", OF_ANY_RUN},
             {"bench.json", "{\n\t\"tol\":\t", "\"threads\":\t", OF_ANY_RUN},
             {"report.html", "<!doctype html>", "<title>gridlasso sweep<", FROM_SWEEP_ROWS},
             {"report.html", "<!doctype html>", "<title>gridlasso ", OF_ANY_RUN},
             {"schedule.csv", "household,step,charge_kw,discharge_kw,soc_kwh", "", OF_ANY_RUN},
             {"aggregate.csv", "step,time,net_kw,reference_kw,demand_kw", "", OF_ANY_RUN},
             {"cycles.csv", "household,cycles\n", "", OF_ANY_RUN},
             {"homes.csv", "household,called,bill_before,", "", OF_ANY_RUN},
             {"shortfall.csv", "household,shortfall_kwh\n", "", OF_ANY_RUN},
             {"feeder_loads.csv", "feeder,step,time,before_kw,", "", OF_ANY_RUN},
             {"constraint_values.csv", "constraint,step,time,before,", "", OF_ANY_RUN},
             {"fewest.csv", "max_active,active_households,", "", OF_ANY_RUN},
             {"tune.csv", "norm,households,kappa,seed,status,", "", OF_ANY_RUN},
             {"sweep_stats.csv", "norm,households,kappa,seeds,", "", FROM_SWEEP_ROWS},
             {"sweep.csv", "norm,households,kappa,seed,status,", "", SWEEP_ROWS},
             {"sweep.json", "{\"format\": ", "\"fingerprint\": ", SWEEP_ROWS}};

enum { KINDS = GL_LENGTH(kinds) };
static_assert(KINDS <= 32, "gl_folder has a bit for each");

gridlasso_code gl_folder_failure(const gl_folder *folder, const char *name,
                                 gridlasso_error *error) {
    if (errno == ENOTDIR || errno == EISDIR || errno == ENAMETOOLONG)
        return GL_BAD_INPUT(error, "%s/%s: cannot be written (%m); give --out another folder",
                            folder->path, name);
    return GL_FAIL(error, GRIDLASSO_IO_FAILED,
                   "%s/%s: cannot be written (%m); %sgive --out another folder. "
                   "Earlier results are %s%s",
                   folder->path, name,
                   errno == ENOSPC || errno == EDQUOT || errno == EFBIG ? "free some space or "
                                                                        : "",
                   *folder->earlier ? "kept, some of them in " : "untouched", folder->earlier);
}

bool gl_sync(int descriptor) { return fsync(descriptor) == 0 || errno == EINVAL; }

static bool sync_at(int folder, const char *path) {
    const int descriptor = openat(folder, path, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (descriptor < 0)
        return errno == EACCES; /* a folder may be writable and not readable */
    const bool synced = gl_sync(descriptor);
    close(descriptor);
    return synced;
}

static bool make_folders(const char *folder) {
    char path[PATH_MAX + 4];
    errno = ENAMETOOLONG;
    if (strlen(folder) >= PATH_MAX)
        return false;
    for (size_t end = 1; folder[end - 1]; end++) {
        if (folder[end] != '/' && folder[end] != '\0')
            continue;
        *(char *)mempcpy(path, folder, end) = '\0';
        if (access(path, F_OK) == 0)
            continue;
        if (mkdir(path, 0777) != 0 && errno != EEXIST)
            return false;
        stpcpy(path + end, "/..");
        if (!sync_at(AT_FDCWD, path))
            return false;
    }
    return true;
}

gridlasso_code gl_folder_open(gl_folder *folder, const char *path, gridlasso_error *error) {
    *folder = (gl_folder){.path = path, .descriptor = -1};
    if (make_folders(path))
        folder->descriptor = open(path, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    return folder->descriptor < 0 || access(path, W_OK) != 0 ? gl_folder_failure(folder, "", error)
                                                             : GRIDLASSO_OK;
}

void gl_folder_close(gl_folder *folder) {
    if (folder->descriptor >= 0)
        close(folder->descriptor);
}

bool gl_folder_lock(const gl_folder *folder, double patience) {
    const double deadline = gl_now() + patience;
    while (flock(folder->descriptor, LOCK_EX | LOCK_NB) != 0 && errno == EWOULDBLOCK) {
        if (gl_now() >= deadline)
            return false;
        usleep(RETRY_MICROSECONDS);
    }
    return true;
}

void gl_folder_unlock(const gl_folder *folder) { flock(folder->descriptor, LOCK_UN); }

void gl_folder_protect(gl_folder *folder, const char *input) {
    struct stat read, result;
    for (size_t k = 0; input && k < KINDS && stat(input, &read) == 0; k++)
        if (fstatat(folder->descriptor, kinds[k].name, &result, 0) == 0 &&
            read.st_dev == result.st_dev && read.st_ino == result.st_ino)
            folder->inputs |= 1U << k;
}

static bool is_of_kind(const gl_folder *folder, size_t kind) {
    char text[OPENING_BYTES];
    const int file = openat(folder->descriptor, kinds[kind].name,
                            O_RDONLY | O_NOFOLLOW | O_NONBLOCK | O_CLOEXEC);
    if (file < 0)
        return false;
    const ssize_t length = pread(file, text, sizeof text - 1, 0);
    close(file);
    text[length > 0 ? length : 0] = '\0';
    return strncmp(text, kinds[kind].opening, strlen(kinds[kind].opening)) == 0 &&
           strstr(text, kinds[kind].mark);
}

/* The kind of the folder's file of that name, or KINDS if it is not ours. */
static size_t kind_of(const gl_folder *folder, const char *name) {
    size_t k = 0;
    while (k < KINDS && !(strcmp(kinds[k].name, name) == 0 && is_of_kind(folder, k)))
        k++;
    return k;
}

gridlasso_code gl_folder_check_name(const gl_folder *folder, const char *name,
                                    gridlasso_error *error) {
    struct stat found;
    if (fstatat(folder->descriptor, name, &found, AT_SYMLINK_NOFOLLOW) != 0)
        return GRIDLASSO_OK;
    errno = EISDIR;
    if (S_ISDIR(found.st_mode))
        return gl_folder_failure(folder, name, error);
    for (size_t k = 0; k < KINDS; k++) {
        if (strcmp(kinds[k].name, name) != 0)
            continue;
        if (folder->inputs >> k & 1)
            return GL_BAD_INPUT(error,
                                "%s/%s: this result would overwrite the input that is there; give "
                                "--out another folder",
                                folder->path, name);
        if (kinds[k].origin == SWEEP_ROWS)
            return GRIDLASSO_OK;
    }
    if (kind_of(folder, name) < KINDS)
        return GRIDLASSO_OK;
    return GL_BAD_INPUT(error,
                        "%s/%s: this result would overwrite a file that gridlasso did not write, "
                        "or that has been edited; move that file, or give --out another folder",
                        folder->path, name);
}

static gridlasso_code make_subfolder(gl_folder *folder, gridlasso_error *error) {
    char name[sizeof folder->earlier];
    for (int number = 1;; number++) {
        snprintf(name, sizeof name, "earlier-%d", number);
        if (mkdirat(folder->descriptor, name, 0777) == 0)
            break;
        if (errno != EEXIST)
            return gl_folder_failure(folder, name, error);
    }
    stpcpy(folder->earlier, name);
    return GRIDLASSO_OK;
}

gridlasso_code gl_folder_clear(gl_folder *folder, gridlasso_error *error) {
    const int here = folder->descriptor;
    const char *names[KINDS];
    size_t count = 0;
    bool outdated = folder->resumes;
    for (size_t k = 0; k < KINDS; k++) {
        if (folder->inputs >> k & 1 || (folder->sweeps && kinds[k].origin == SWEEP_ROWS) ||
            kind_of(folder, kinds[k].name) != k)
            continue;
        names[count++] = kinds[k].name;
        outdated &= kinds[k].origin == FROM_SWEEP_ROWS;
    }
    if (count == 0)
        return GRIDLASSO_OK;
    if (!outdated)
        GL_TRY(make_subfolder(folder, error));
    for (size_t k = 0; k < count; k++) {
        char path[2 * sizeof folder->earlier];
        snprintf(path, sizeof path, "%s/%s", folder->earlier, names[k]);
        if ((outdated ? unlinkat(here, names[k], 0) : renameat(here, names[k], here, path)) != 0)
            return gl_folder_failure(folder, names[k], error);
    }
    return (outdated || sync_at(here, folder->earlier)) && gl_sync(here)
               ? GRIDLASSO_OK
               : gl_folder_failure(folder, folder->earlier, error);
}

void gl_temporary_name(const char *name, long process, char temporary[GL_TEMPORARY_NAME]) {
    snprintf(temporary, GL_TEMPORARY_NAME, ".%s.%ld.tmp", name, process);
}

/* The process that a temporary file of ours is named after, or 0 for any other file. */
static long writer_of(const char *entry) {
    for (size_t k = 0; k < KINDS; k++) {
        char ours[GL_TEMPORARY_NAME];
        const size_t before_number = strlen(kinds[k].name) + strlen("..");
        if (strlen(entry) <= before_number)
            continue;
        const long process = strtol(entry + before_number, NULL, 10);
        gl_temporary_name(kinds[k].name, process, ours);
        if (process > 0 && process <= INT_MAX && strcmp(entry, ours) == 0)
            return process;
    }
    return 0;
}

/* A writer locks its file just after making it, which shows on other machines too. A process's
 * number may have been given out again, so it protects the file for a while only. */
static bool is_forsaken(int file, long writer) {
    struct stat found;
    if (fstat(file, &found) != 0 || !S_ISREG(found.st_mode) ||
        (flock(file, LOCK_SH | LOCK_NB) != 0 && errno == EWOULDBLOCK))
        return false;
    return (kill((pid_t)writer, 0) != 0 && errno == ESRCH) ||
           time(NULL) - found.st_mtime > FORSAKEN_SECONDS;
}

void gl_folder_remove_forsaken(const gl_folder *folder) {
    DIR *listing = opendir(folder->path);
    if (!listing)
        return;
    /* NOLINTNEXTLINE(concurrency-mt-unsafe): no other thread has this listing */
    for (const struct dirent *entry; (entry = readdir(listing));) {
        const long writer = writer_of(entry->d_name);
        const int file = writer ? openat(folder->descriptor, entry->d_name,
                                         O_RDONLY | O_NOFOLLOW | O_NONBLOCK | O_CLOEXEC)
                                : -1;
        if (file < 0)
            continue;
        if (is_forsaken(file, writer))
            unlinkat(folder->descriptor, entry->d_name, 0);
        close(file);
    }
    closedir(listing);
}
