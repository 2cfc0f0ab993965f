/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The binary messages of SDS and FD (TS 24.282, clause 15). */
#ifndef PROTO_SDS_H
#define PROTO_SDS_H

#include "proto/buf.h"

#define SDS_SIGNALLING_TYPE "application/vnd.3gpp.mcdata-signalling"
#define SDS_PAYLOAD_TYPE "application/vnd.3gpp.mcdata-payload"
#define FD_FILE_TYPE "application/vnd.3gpp.mcdata-file"

/* In the first octet of a message: authenticated, protected. */
#define SDS_PROTECTION_BITS 0xc0

#define SDS_UUID_LEN 16
#define SDS_IE_MAX 65535
#define SDS_PAYLOAD_MAX (SDS_IE_MAX - 1)
#define SDS_PAYLOADS_MAX 255
#define SDS_LOCATION_LEN 6

enum sds_type {
	SDS_SIGNALLING = 1,
	FD_SIGNALLING = 2,
	SDS_DATA = 3,
	SDS_NOTIFICATION = 5,
	FD_NOTIFICATION = 6,
};

/* The bits of a disposition request. FD has only the first. */
enum {
	SDS_WANT_DELIVERY = 1,
	SDS_WANT_READ = 2
};

enum sds_disposition {
	SDS_UNDELIVERED = 1,
	SDS_DELIVERED,
	SDS_READ,
	SDS_DELIVERED_AND_READ,
	SDS_PREVENTED,
};

enum fd_disposition {
	FD_ACCEPTED = 1,
	FD_REJECTED,
	FD_COMPLETED,
	FD_DEFERRED,
};

enum sds_content {
	SDS_TEXT = 1,
	SDS_BINARY,
	SDS_HYPERLINKS,
	SDS_FILE_URL,
	SDS_LOCATION,
	SDS_ENHANCED_STATUS,
};

/* Any message of type SDS_SIGNALLING_TYPE. Spans point into its octets. */
struct sds_signal {
	enum sds_type type;
	uint8_t disposition; /* of a notification */
	uint8_t request;
	uint64_t time;
	uint8_t conversation[SDS_UUID_LEN];
	uint8_t message[SDS_UUID_LEN];
	uint8_t reply_to[SDS_UUID_LEN];
	uint8_t application;
	bool has_reply_to, has_application, mandatory_download;
	struct span extended_application; /* a kind octet, then the ID */
	struct span sender;
	struct span user_location;
	struct span application_metadata;
	struct span file_metadata;
};

struct sds_payload {
	uint8_t type;
	struct span data;
};

struct sds_data {
	size_t count;
	struct sds_payload payloads[SDS_PAYLOADS_MAX];
};

static inline bool sds_is_notification(const struct sds_signal *signal)
{
	return signal->type == SDS_NOTIFICATION ||
	       signal->type == FD_NOTIFICATION;
}

/* Both return NULL, or what is wrong. */
const char *sds_signal_parse(struct span in, struct sds_signal *signal);
const char *sds_data_parse(struct span in, struct sds_data *data);
/* The caller keeps each span within SDS_IE_MAX or SDS_PAYLOAD_MAX. */
void sds_signal_put(struct buf *out, const struct sds_signal *signal);
void sds_data_put(struct buf *out, const struct sds_data *data);

/* A point in degrees, coded as in TS 23.032, clause 6.1. */
bool sds_location_put(struct buf *out, double latitude, double longitude);
bool sds_location_parse(struct span in, double *latitude, double *longitude);

#endif
