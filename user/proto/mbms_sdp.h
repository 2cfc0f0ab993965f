/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The SDP of an MBMS bearer announcement (TS 24.282, clause 19.2.2.2). */
#ifndef PROTO_MBMS_SDP_H
#define PROTO_MBMS_SDP_H

#include "proto/mbms_control.h"

/* The media lines of an announcement of ours, counted from 1 */
#define MBMS_MEDIA_LINE 1
#define MBMS_CONTROL_LINE 2

/* The general purpose subchannel. */
struct mbms_sdp {
	struct mbms_address address;
	struct span mikey; /* base64; absent if it is not protected */
	unsigned int line_count;
};

/* Reads media line number @line. Returns NULL, or what is wrong. */
const char *mbms_sdp_parse(struct span text, unsigned int line,
			   struct mbms_sdp *sdp);
/* @mikey is the binary I_MESSAGE of the MSCCK, or absent. */
void mbms_sdp_put(struct buf *out, const struct mbms_address *control,
		  unsigned int ttl, struct span mikey);

#endif
