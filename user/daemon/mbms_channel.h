/* SPDX-License-Identifier: GPL-2.0-or-later */
/* An MBMS subchannel in the kernel, which does all its SRTP and SRTCP. */
#ifndef DAEMON_MBMS_CHANNEL_H
#define DAEMON_MBMS_CHANNEL_H

#include <jansson.h>
#include <libmcdata.h>

#include "proto/mbms_control.h"
#include "proto/mikey.h"

/* A MuSiK or an MSCCK. The ID is 0 in one that is not there. */
struct mbms_key {
	struct key key;
	struct srtp_master master;
	uint16_t roc_interval;
	int64_t activation, expiry;
};

struct channel {
	const char *device;
	struct mbms_address address;
	bool control;
	/* NULL to send. It must not close its own channel. */
	void (*receive)(struct channel *channel, struct span datagram);

	bool up;
	/* private: */
	char name[MCDATA_NAME_MAX + 1];
	struct mcdata_mki mki; /* of no length if it is plain */
	struct event *readable;
	int last_error;
};

/* Derives the SRTP keys, by the settings where @content is silent. */
void mbms_key_set(struct mbms_key *key, const struct mikey_key *content);
void mbms_key_clear(struct mbms_key *key);
/* Its ID, or NULL if there is no key. */
json_t *mbms_key_json(const struct mbms_key *key);

/*
 * Brings the channel up if it is down, and makes @key its only one. With NULL
 * it is plain. After a failure, which is logged, it is down.
 */
bool channel_set(struct channel *channel, const struct mbms_key *key);
void channel_close(struct channel *channel);
/* Closes it if the kernel has lost it, as with its device. */
void channel_check(struct channel *channel);
bool channel_send(struct channel *channel, struct span payload);

/* Removes the subchannels, and so the keys, that an earlier run left. */
void channels_start(void);
void channels_stop(void);

#endif
