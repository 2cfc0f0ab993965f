/* SPDX-License-Identifier: GPL-2.0-or-later */
/* A file that a client receives, straight to the disk. */
#ifndef DAEMON_FILE_SINK_H
#define DAEMON_FILE_SINK_H

#include "daemon/session.h"

/* @signalling is the invitation's FD SIGNALLING PAYLOAD, or absent. */
bool file_sink_new(struct session *session, const struct sdp *offer,
		   struct span signalling, struct refusal *r);
void file_sink_take(struct session *session, struct chunk *chunk);
void file_sink_close(struct session *session, const char *why);

#endif
