/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The directory of received files. A file gets its name only when it is whole. */
#ifndef DAEMON_DOWNLOADS_H
#define DAEMON_DOWNLOADS_H

#include "proto/span.h"
#include "service/refusal.h"

struct download {
	int fd;
	char hidden[32]; /* its name until then; "" afterwards */
};

/* Makes the directory, and removes what a crash left unfinished. */
bool downloads_open(struct refusal *r);
void downloads_close(void);

/* Fails if @size octets will not fit. */
bool download_begin(struct download *d, uint64_t size, struct refusal *r);
/*
 * Gives the file a safe name like @name that is not taken, and makes it last.
 * For a worker thread. Returns its path, or NULL with errno set.
 */
char *download_publish(struct download *d, struct span name);
/* The path of a file that has its name, for the caller to free; or NULL. */
char *download_find(uint64_t inode, int64_t size);
/* Closes it, and removes it unless it was published. */
void download_end(struct download *d);

#endif
