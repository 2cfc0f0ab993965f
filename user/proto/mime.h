/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Media types and multipart/mixed bodies (RFC 2046). Parts are binary. */
#ifndef PROTO_MIME_H
#define PROTO_MIME_H

#include "proto/buf.h"

#define MIME_PARTS_MAX 16

struct mime_part {
	struct span type; /* without parameters */
	struct span body;
	const char *disposition; /* or NULL; written, but not read */
};

/* A Content-Type without its parameters. */
struct span mime_type(struct span content_type);
/* Does the list of an accept-types attribute cover @type? */
bool mime_accepts(struct span list, struct span type);
/*
 * Finds the parts of @body; one that is not multipart/mixed is its own only
 * part. Returns NULL, or what is wrong.
 */
const char *mime_parse(struct span content_type, struct span body,
		       struct mime_part parts[MIME_PARTS_MAX], size_t *count);
/* The reverse. */
void mime_build(struct buf *content_type, struct buf *body,
		const struct mime_part *parts, size_t count);

#endif
