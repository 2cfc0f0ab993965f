/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * An MSRP request on its way through the daemon. A long body comes in several
 * pieces, and each piece is handled like a chunk of its own, so no handler
 * keeps state about a frame.
 */
#ifndef DAEMON_CHUNK_H
#define DAEMON_CHUNK_H

#include <sys/queue.h>

#include "proto/msrp.h"

struct conn;

struct chunk {
	struct conn *
		conn; /* NULL if it came by other means, and gets no response */
	const struct msrp_head *head;
	uint64_t at; /* where @data stands in the message */
	struct span data;
	char flag; /* MSRP_MORE in all but the last piece */
	bool last_piece;
	int status; /* 0 until it is answered or held */
};

/* A request whose response will follow. */
struct held {
	struct conn *conn;
	struct msrp_head head;
	uint64_t end; /* of the chunk in its message */

	STAILQ_ENTRY(held) entry;
	char text[];
};

STAILQ_HEAD(held_list, held);

/*
 * Only the first of these counts; if a handler calls none, the response is
 * 200. After a refusal, the other pieces of the frame are dropped.
 */
void chunk_accept(struct chunk *chunk);
void chunk_refuse(struct chunk *chunk, int status, const char *comment);
/* With more header lines. */
void chunk_respond(struct chunk *chunk, int status, const char *comment,
		   struct span lines);
/* NULL if no response is due, in which case the chunk is accepted. */
struct held *chunk_hold(struct chunk *chunk);

struct held *held_new(const struct chunk *chunk);
/* Responds and frees. False if @held is NULL, or its connection has gone. */
bool held_respond(struct held *held, int status, const char *comment,
		  struct span lines);
void held_free(struct held *held);

#endif
