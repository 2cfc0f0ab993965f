/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The sections [keys], [mbms] and [bearer] of the configuration. */
#ifndef SERVICE_KEY_CONFIG_H
#define SERVICE_KEY_CONFIG_H

#include "proto/kdf.h"
#include "proto/mbms_usage.h"
#include "service/refusal.h"

#define SPKS_MAX 8
#define BEARERS_MAX 64
#define BEARER_GROUPS_MAX 255

struct config;

struct spk_list {
	struct key keys[SPKS_MAX]; /* the first is the one to send with */
	size_t count;
};

struct key_settings {
	const struct spk_list *spks; /* or NULL */
	const char *server; /* or NULL */
	bool offer_pck, sign, hide_identities;
	bool require_data, require_signalling, require_signature;
	uint64_t max_skew;

	/* What the specifications leave open */
	uint64_t musik_cs_id, mscck_cs_id, roc_interval, mki_len;
	uint64_t parameters_type, parameters_iei, payload_iei, signature_iei;
	uint64_t payload_algorithm, signature_algorithm;
	int mikey_base64, gmk_status_zero_is_live;
};

struct bearer_group {
	const char *uri;
	bool default_musik;
};

struct bearer_settings {
	struct mbms_announcement announcement;
	struct mbms_address control, media;
	const char *device; /* NULL for that of [mbms] */
	uint64_t mtu, rate; /* octets, and bits a second */
	bool protect;
	struct bearer_group groups[BEARER_GROUPS_MAX];
	size_t group_count;
	struct bearer_settings *next;
};

struct mbms_settings {
	const char *device, *server;
	bool allow_plain;
	uint64_t ttl, dscp, payload_type;
	uint64_t map_interval, map_timeout, linger, ack_timeout, retry;
	uint64_t key_lifetime;
	struct bearer_settings *bearers;
	size_t bearer_count;
};

void *bearer_settings_open(struct config *c, struct span name,
			   struct refusal *r);
void key_config_init(struct config *c);
bool key_config_finish(struct config *c, struct refusal *r);

#endif
