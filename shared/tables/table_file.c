#include "shared/tables/table_file.h"

#include <errno.h>
#include <fcntl.h>
#include <glob.h>
#include <inttypes.h>
#include <mntent.h>
#include <string.h>
#include <sys/vfs.h>
#include <unistd.h>

#include "shared/hash.h"

#define TMPFS_FOLDER "/dev/shm"

void table_folders_find(struct table_folders *found)
{
    FILE *mounts = setmntent("/proc/self/mounts", "re");
    const struct mntent *mount;
    struct statfs filesystem;

    *found = (struct table_folders){0};
    while (mounts && found->count < TABLE_FILE_MAX_FOLDERS - 1 && (mount = getmntent(mounts))) {
        struct table_folder *folder = &found->folders[found->count];

        if (strcmp(mount->mnt_type, "hugetlbfs") != 0 ||
            strlen(mount->mnt_dir) >= sizeof(folder->path) ||
            statfs(mount->mnt_dir, &filesystem) != 0 ||
            (size_t)filesystem.f_bsize != TABLES_HUGE_PAGE)
            continue;
        snprintf(folder->path, sizeof(folder->path), "%s", mount->mnt_dir);
        folder->huge_pages = true;
        found->count++;
    }
    if (mounts)
        endmntent(mounts);
    found->folders[found->count++] = (struct table_folder){.path = TMPFS_FOLDER};
}

void table_file_path(char path[CONFIG_PATH_SIZE], const struct table_folder *folder,
                     const char *run_dir)
{
    snprintf(path, CONFIG_PATH_SIZE, "%s/trgw-%016" PRIx64 ".tables", folder->path,
             hash_string(run_dir));
}

static struct flock role_lock(enum tables_role role)
{
    return (struct flock){.l_type = F_WRLCK, .l_whence = SEEK_SET, .l_start = role, .l_len = 1};
}

bool table_file_claim(int file, enum tables_role role)
{
    struct flock lock = role_lock(role);

    return fcntl(file, F_OFD_SETLK, &lock) == 0;
}

bool table_file_claimed(int file, enum tables_role role)
{
    struct flock lock = role_lock(role);

    /* In doubt it is claimed: nothing may be reused under a reader. */
    return fcntl(file, F_OFD_GETLK, &lock) != 0 || lock.l_type != F_UNLCK;
}

static bool is_abandoned(int file)
{
    struct tables_identity identity;

    if (table_file_claimed(file, TABLES_DATA_PLANE) ||
        table_file_claimed(file, TABLES_CONTROL_PLANE) ||
        pread(file, &identity, sizeof(identity), 0) != sizeof(identity) ||
        identity.magic != TABLES_MAGIC)
        return false;
    identity.run_dir[sizeof(identity.run_dir) - 1] = '\0';
    return access(identity.run_dir, F_OK) != 0 && errno == ENOENT;
}

static void sweep_folder(const struct table_folder *folder)
{
    char pattern[CONFIG_PATH_SIZE];
    glob_t files;

    snprintf(pattern, sizeof(pattern), "%s/trgw-*.tables", folder->path);
    if (glob(pattern, GLOB_NOSORT, NULL, &files) != 0)
        return;
    for (size_t i = 0; i < files.gl_pathc; i++) {
        int file = open(files.gl_pathv[i], O_RDONLY | O_NOFOLLOW | O_NONBLOCK | O_CLOEXEC);

        if (file < 0)
            continue;
        if (is_abandoned(file))
            unlink(files.gl_pathv[i]);
        close(file);
    }
    globfree(&files);
}

void table_files_sweep(const struct table_folders *found)
{
    for (unsigned i = 0; i < found->count; i++)
        sweep_folder(&found->folders[i]);
}
