/* SPDX-License-Identifier: GPL-2.0-or-later */
/* What a server does with what a session receives. See struct session_ops. */
#ifndef DAEMON_FORWARD_H
#define DAEMON_FORWARD_H

#include "daemon/call.h"
#include "daemon/message.h"
#include "proto/text.h"

void forward_message(struct session *source, const struct sds_body *body,
		     const struct receipt *receipt, struct chunk *chunk);
void origins_free(struct origins *origins);

void forward_file(struct session *source, struct chunk *chunk);
void forward_file_report(struct session *member, const struct msrp_head *head);
void forward_file_opened(struct session *member);
void forward_file_left(struct file_forward *file, struct session *session);
void forward_file_put(struct file_forward *file);

#endif
