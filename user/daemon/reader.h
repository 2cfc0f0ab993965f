/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Turns the octets of one connection into chunks and responses. */
#ifndef DAEMON_READER_H
#define DAEMON_READER_H

#include "daemon/chunk.h"

struct reader {
	struct msrp_parser parser;
	struct buf rest; /* input that could not be parsed yet */
	uint64_t progress; /* grows with each frame, and each KiB of a body */

	/* The frame that is being read */
	struct msrp_head head;
	char *head_text; /* once it outlives the input */
	struct buf body;
	uint64_t at, body_octets;
	bool refused;
};

/* @in starts with reader->rest. Returns NULL, or why the stream is broken. */
const char *reader_feed(struct reader *reader, struct conn *conn,
			struct span in);
bool reader_in_frame(const struct reader *reader);
void reader_free(struct reader *reader);

#endif
