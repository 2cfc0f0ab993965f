/* SPDX-License-Identifier: GPL-2.0-or-later */
/* A whole short data message, held once however many are to get it. */
#ifndef DAEMON_MESSAGE_H
#define DAEMON_MESSAGE_H

#include "proto/msrp_sender.h"
#include "proto/sds.h"

#define SDS_ACCEPT_TYPES \
	SDS_SIGNALLING_TYPE " " SDS_PAYLOAD_TYPE " multipart/mixed"

struct message {
	size_t refs;
	struct span id, type, body;
	struct span lines; /* the MSRP header lines that carry it */
	bool wants_report;
	char data[];
};

/* The parts of a message. Either may be absent. Spans point into @message. */
struct sds_body {
	struct message *message;
	struct span signalling, payload;
	struct sds_signal signal;
	bool sealed; /* the signalling is protected, and so was not read */
	uint64_t size; /* of the payloads' data: what the limits count */
};

struct message *message_new(struct span id, struct span type, struct span body,
			    bool wants_report);
/* One with a new ID. @payload may be absent. */
struct message *message_build(struct span signalling, struct span payload,
			      bool wants_report);
struct message *message_get(struct message *message);
void message_put(struct message *message);
/* Makes @out send @message, which must outlive it. */
void message_prepare(const struct message *message, struct msrp_out *out);

/* The MSRP header lines of a file, for the caller to free. */
char *file_lines(const char *id, bool wants_report);

/* Returns NULL, or what is wrong. */
const char *sds_body_open(struct message *message, struct sds_body *body);
/* The notification from @user that answers @about. */
void notification_put(struct buf *out, const struct sds_signal *about,
		      uint8_t disposition, const char *user);

#endif
