/* Where the table file lives, and who is using it. Private to shared/tables. */
#pragma once

#include <stdbool.h>

#include "shared/tables/tables.h"

#define TABLE_FILE_MAX_FOLDERS 4

/* The folders in memory that can hold the file, best first. */
struct table_folders {
    struct table_folder {
        char path[256];
        bool huge_pages;
    } folders[TABLE_FILE_MAX_FOLDERS];
    unsigned count;
};

void table_folders_find(struct table_folders *found);
void table_file_path(char path[CONFIG_PATH_SIZE], const struct table_folder *folder,
                     const char *run_dir);
/* Removes the files that nobody uses and whose run_dir is gone. */
void table_files_sweep(const struct table_folders *found);

/* A role is a lock on one byte of the file, so the kernel frees it however the process ends. */
bool table_file_claim(int file, enum tables_role role);
bool table_file_claimed(int file, enum tables_role role);
