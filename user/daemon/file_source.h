/* SPDX-License-Identifier: GPL-2.0-or-later */
/* A file that a client offers, and then streams from the disk. */
#ifndef DAEMON_FILE_SOURCE_H
#define DAEMON_FILE_SOURCE_H

#include <sys/stat.h>

#include "daemon/command.h"
#include "daemon/session.h"

typedef void (*file_hashed_fn)(struct file_source *source, const char *error,
			       void *arg);

/* The "file" or "descriptor" of a request, which stays the request's; or -1. */
int arg_file(struct command *cmd, struct stat *st);

/* Opens the file that an "offer" names. NULL if @cmd is refused. */
struct file_source *file_source_new(struct command *cmd, uint64_t *size);
void file_source_free(struct file_source *source);
/* Finds the key, if the file must be protected. */
bool file_source_protect(struct file_source *source,
			 const struct session *session, struct refusal *r);
/* Gives @source to @session, and calls @fn later. With an error it may be gone. */
void file_source_hash(struct file_source *source, struct session *session,
		      file_hashed_fn fn, void *arg);
/* Appends its SDP attributes, and adds the FD SIGNALLING PAYLOAD to @reply. */
void file_source_describe(const struct file_source *source,
			  struct buf *attributes, json_t *reply,
			  struct refusal *r);

/* The "send" of a file. */
void file_source_send(struct command *cmd);
/* False if @source is NULL, or is not being sent. */
bool file_source_cancel(struct file_source *source);
void file_source_close(struct session *session, const char *why);

#endif
