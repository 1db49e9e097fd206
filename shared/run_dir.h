/* The folder that makes one gateway: its saved state and its sockets. */
#pragma once

#include "shared/failure.h"

/* Creates the folder, closed to others, if it is missing. Returns its descriptor, or -1. */
int run_dir_open(const char *path, struct failure *failure);

/*
 * Gives a new file to the folder's owner. The data plane runs as root and the control plane need
 * not, so either must be able to open what the other has made.
 */
void run_dir_give_to_owner(int run_dir, int file);
