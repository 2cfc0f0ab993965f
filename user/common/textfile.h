/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * The one reader of files that people write. It takes UTF-8 or UTF-16, with
 * or without a byte-order mark and with any line ending, and gives valid UTF-8
 * with "\n" and no NUL. A no-break space becomes a space. Files may hold
 * secrets: every buffer is wiped, and no error quotes the content.
 */
#ifndef COMMON_TEXTFILE_H
#define COMMON_TEXTFILE_H

#include <stddef.h>

struct textfile {
	char *text; /* NUL-terminated */
	size_t len;
	size_t next; /* where textfile_line() goes on */
	unsigned int line; /* number of the line last returned, from 1 */
	char error[128]; /* the cause of a failure, without the path */
};

/*
 * Read @path, or standard input for "-", if it has at most @limit octets.
 * Returns 0, or a negative errno with @file->error set and nothing to free.
 */
int textfile_read(struct textfile *file, const char *path, size_t limit);

/* The same, but the octets are left as they are, and no NUL follows them. */
int textfile_read_raw(struct textfile *file, const char *path, size_t limit);

/* What textfile_read() does, for octets already in memory. */
int textfile_decode(struct textfile *file, const void *data, size_t len);

/* The next line, cut out of @file->text in place, or NULL at the end. */
char *textfile_line(struct textfile *file);

void textfile_free(struct textfile *file);

#endif /* COMMON_TEXTFILE_H */
