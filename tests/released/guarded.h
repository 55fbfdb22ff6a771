/* What the users' programs share. Each is compiled against a released header and runs on today's
 * library. Every struct ends at a closed page, so reading or writing past its released size is a
 * crash. */
#ifndef GUARDED_H
#define GUARDED_H

#include <gridlasso.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <unistd.h>

static void *guarded(size_t bytes) {
    const size_t page = (size_t)sysconf(_SC_PAGESIZE);
    char *pages = mmap(NULL, 2 * page, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (bytes > page || pages == MAP_FAILED || mprotect(pages + page, page, PROT_NONE) != 0)
        abort();
    return pages + page - bytes;
}

#define SIZED(type, name, ...)                                                                     \
    type *name = guarded(sizeof(type));                                                            \
    *name = (type) { .size = sizeof(type), __VA_ARGS__ }

static gridlasso_error *error;

static void require(gridlasso_code code) {
    if (code == GRIDLASSO_OK)
        return;
    fprintf(stderr, "%s\n", error->message);
    exit(1);
}

static void show(const char *name, const gridlasso_result *result) {
    printf("%s %s %s %zu %.9g %.9g\n", name, gridlasso_status_name(result->status), result->backend,
           result->households, result->objective, result->peak_after_kw);
}

#endif
