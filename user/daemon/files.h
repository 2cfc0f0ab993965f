/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The daemon's own directories and files. */
#ifndef DAEMON_FILES_H
#define DAEMON_FILES_H

#include <sys/types.h>

#include "proto/span.h"
#include "service/refusal.h"

/* Makes @path and its parents, as far as they are missing. */
bool make_directories(const char *path, mode_t mode, struct refusal *r);
/* Makes the state directory, and keeps any other daemon out of it. */
bool state_lock(struct refusal *r);
/* The path of @name in the state directory, for the caller to free. */
char *state_path(const char *name);
/* Replaces a file of the state directory, whole or not at all. */
bool state_write(const char *name, struct span content, struct refusal *r);

/* A file without a name in the state directory, or -1. */
int state_scratch_file(void);

/* All of it, or false with errno set. */
bool write_at(int fd, struct span data, uint64_t at);
bool read_at(int fd, char *to, size_t len, uint64_t at);

#endif
