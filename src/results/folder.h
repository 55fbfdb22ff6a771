/* A folder of results holds one run. This tells our files from anybody else's, takes turns with
 * other runs, and moves an earlier run aside. */
#ifndef GL_FOLDER_H
#define GL_FOLDER_H

#include "base/base.h"

typedef struct {
    const char *path;
    int descriptor;
    uint32_t inputs;  /* a bit for each kind of result whose file this run reads */
    bool sweeps;      /* sweep.csv and sweep.json are this run's, which checks them itself */
    bool resumes;     /* and they were here before */
    char earlier[32]; /* the subfolder that an earlier run was moved to, or "" */
} gl_folder;

/* Creates the folder. Close it also after a failure. */
gridlasso_code gl_folder_open(gl_folder *folder, const char *path, gridlasso_error *error);
void gl_folder_close(gl_folder *folder);

/* Explains errno for a file in the folder. */
gridlasso_code gl_folder_failure(const gl_folder *folder, const char *name, gridlasso_error *error);

/* Returns false if another run still holds the lock after that many seconds, which may be INFINITY.
 * On a file system without locks it returns true. */
bool gl_folder_lock(const gl_folder *folder, double patience);
void gl_folder_unlock(const gl_folder *folder);

/* Notes a file that this run reads, so that it is neither moved nor replaced. */
void gl_folder_protect(gl_folder *folder, const char *input);
/* Fails if writing that name would replace an input, or anything that gridlasso did not write. */
gridlasso_code gl_folder_check_name(const gl_folder *folder, const char *name,
                                    gridlasso_error *error);

/* Under the lock: moves what an earlier run left to a new subfolder. A sweep that resumes only
 * removes its own outdated summary, statistics and report. */
gridlasso_code gl_folder_clear(gl_folder *folder, gridlasso_error *error);

/* Puts a folder's entries on disk. */
bool gl_sync(int descriptor);

/* The name under which a process writes a file until that is whole. It must lock the file. */
enum { GL_TEMPORARY_NAME = 96 };
void gl_temporary_name(const char *name, long process, char temporary[GL_TEMPORARY_NAME]);
/* Removes such files of runs that were killed. */
void gl_folder_remove_forsaken(const gl_folder *folder);

#endif
