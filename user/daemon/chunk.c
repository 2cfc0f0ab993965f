// SPDX-License-Identifier: GPL-2.0-or-later
#include <stdlib.h>

#include "daemon/chunk.h"
#include "daemon/conn.h"
#include "daemon/stats.h"
#include "service/log.h"

static bool respond(struct conn *conn, const struct msrp_head *head, int status,
		    const char *comment, struct span lines)
{
	if (status != 200 && status != 401) {
		stats.chunks_refused++;
		log_peer("%s: refused with %d: %s",
			 conn ? conn->name : "bearer", status,
			 comment ? comment : msrp_status_text(status));
	}
	if (!conn || conn->state != CONN_OPEN)
		return false;
	if (msrp_wants_response(head, status) && head->f[MSRP_TO_PATH].n &&
	    head->f[MSRP_FROM_PATH].n)
		msrp_put_response(conn_urgent(conn), head, status, comment,
				  lines);
	return true;
}

void chunk_respond(struct chunk *chunk, int status, const char *comment,
		   struct span lines)
{
	if (chunk->status)
		return;
	chunk->status = status;
	if (status != 200 || chunk->last_piece)
		respond(chunk->conn, chunk->head, status, comment, lines);
}

void chunk_accept(struct chunk *chunk)
{
	chunk_respond(chunk, 200, NULL, NO_SPAN);
}

void chunk_refuse(struct chunk *chunk, int status, const char *comment)
{
	chunk_respond(chunk, status, comment, NO_SPAN);
}

struct held *held_new(const struct chunk *chunk)
{
	struct held *held = xmalloc(sizeof(*held) + chunk->head->f[MSRP_RAW].n);

	held->conn = conn_get(chunk->conn);
	held->end = chunk->at + chunk->data.n;
	msrp_head_copy(&held->head, held->text, chunk->head);
	return held;
}

struct held *chunk_hold(struct chunk *chunk)
{
	bool due = !chunk->status && chunk->conn && chunk->last_piece &&
		   msrp_wants_response(chunk->head, 200);

	if (!chunk->status)
		chunk->status = 200;
	return due ? held_new(chunk) : NULL;
}

bool held_respond(struct held *held, int status, const char *comment,
		  struct span lines)
{
	bool sent = held &&
		    respond(held->conn, &held->head, status, comment, lines);

	held_free(held);
	return sent;
}

void held_free(struct held *held)
{
	if (!held)
		return;
	conn_put(held->conn);
	free(held);
}
