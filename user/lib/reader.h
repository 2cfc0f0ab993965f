/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Turns the messages of a dump or of the event groups into objects. */
#ifndef LIB_READER_H
#define LIB_READER_H

#include "handle.h"

enum mcd_object {
	MCD_UNKNOWN,
	MCD_TUNNEL,
	MCD_RELAY,
	MCD_MBMS,
	MCD_MISS,
};

struct mcd_array {
	void *items;
	uint32_t count, room;
};

struct mcd_reader {
	mcdata_event_fn fn;
	void *arg;
	enum mcd_object dumping; /* MCD_UNKNOWN while reading events */

	struct mcd_array prefixes, keys;

	/* The relay whose messages are being joined, if @relay.name is set */
	struct mcdata_relay relay;
	struct mcdata_event relay_event;
	struct mcd_array legs, leg_stats;
	char name[MCDATA_NAME_MAX + 1], feed[MCDATA_NAME_MAX + 1];
	char owner[MCDATA_OWNER_MAX + 1];
};

/* An mcd_reply_fn. Calls @fn at most once. */
int mcd_reader_feed(const struct nlmsghdr *nlh, void *reader);
/* A dump has ended: hand over its last relay. */
int mcd_reader_flush(struct mcd_reader *reader);
void mcd_reader_free(struct mcd_reader *reader);

int mcd_read_stats(const struct nlattr *nest, struct mcdata_stats *stats);

#endif /* LIB_READER_H */
