#include "shared/run_dir.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "shared/log.h"

static void make_parents(const char *path)
{
    char parent[PATH_MAX];

    snprintf(parent, sizeof(parent), "%s", path);
    for (char *slash = strchr(parent + 1, '/'); slash && slash[1]; slash = strchr(slash + 1, '/')) {
        *slash = '\0';
        mkdir(parent, 0755);
        *slash = '/';
    }
}

int run_dir_open(const char *path, struct failure *failure)
{
    struct stat status;

    make_parents(path);
    if (mkdir(path, 0750) != 0 && errno != EEXIST) {
        fail(failure, "cannot create run_dir %s: %s", path, strerror(errno));
        return -1;
    }
    int folder = open(path, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (folder < 0) {
        fail(failure, "cannot open run_dir %s: %s", path, strerror(errno));
        return -1;
    }
    /* A sticky folder such as /tmp is everybody's, and not ours to close. */
    if (fstat(folder, &status) == 0 && (status.st_mode & S_IRWXO) &&
        ((status.st_mode & S_ISVTX) || fchmod(folder, status.st_mode & ALLPERMS & ~S_IRWXO) != 0))
        log_warning("run_dir %s is open to other users; give the gateway a folder of its own",
                    path);
    return folder;
}

void run_dir_give_to_owner(int run_dir, int file)
{
    struct stat status;

    if (geteuid() == 0 && fstat(run_dir, &status) == 0 &&
        fchown(file, status.st_uid, status.st_gid) != 0)
        log_warning("cannot give a file to the owner of run_dir: %s", strerror(errno));
}
