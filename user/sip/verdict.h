/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * Refusals as SIP has them: a status, and a warning of TS 24.282, clause 4.9.2.
 * In this program, the status of a struct refusal is always SIP's.
 */
#ifndef SIP_VERDICT_H
#define SIP_VERDICT_H

#include <jansson.h>

#include "proto/buf.h"
#include "service/refusal.h"

enum {
	WARN_NO_FOCUS = 104,
	WARN_DECLINED = 110,
	WARN_BAD_MIKEY = 136,
	WARN_UNKNOWN_USER = 141,
	WARN_NO_CONTROLLING = 142,
	WARN_NO_CALLED_PARTY = 145,
	WARN_NO_GROUP = 163,
	WARN_NO_MEMBERS = 198,
	WARN_PART_MISSING = 199,
	WARN_NO_SDS_TARGET = 204,
	WARN_NO_FD_TARGET = 205,
	WARN_GROUP_LACKS_SDS = 207,
	WARN_GROUP_LACKS_FD = 214,
	WARN_NO_IPCON_TARGET = 227,
	WARN_DEFERRED = 231,
};

/* Keeps the first refusal only. Always false. */
__printf(4, 5) bool refuse(struct refusal *r, int status, int warning,
			   const char *fmt, ...);
/* Is @reply from mcdatad a success? If not, @r says why. */
bool reply_ok(const json_t *reply, struct refusal *r);
/* Makes a refusal from the next hop into one to give the previous hop. */
void refusal_pass_back(struct refusal *r);
/* Adds "reason", "status" and "warning" to a command for mcdatad. */
void refusal_put(json_t *command, const struct refusal *r);

/* The text of a Warning header: perhaps a code, and then words. */
void warning_parse(struct span text, int status, struct refusal *r);
void warning_put(struct buf *headers, const char *agent,
		 const struct refusal *r);
/* A quoted-string of printable ASCII, cut to a length that suits a header. */
void quoted_put(struct buf *out, const char *text);

#endif
