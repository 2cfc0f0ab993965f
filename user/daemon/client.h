/* SPDX-License-Identifier: GPL-2.0-or-later */
/* What a client does with messages, and the dispositions that it owes. */
#ifndef DAEMON_CLIENT_H
#define DAEMON_CLIENT_H

#include "daemon/command.h"
#include "daemon/inbox.h"
#include "daemon/message.h"
#include "daemon/protect_data.h"
#include "daemon/session.h"

extern const struct session_ops client_ops;

/* Stores a message or a notification. A refusal has an MSRP status. */
bool client_receive(const struct provenance *from, const struct sds_body *body,
		    struct refusal *r);
/* Stores @entry, unless it is a repeat, and tells whoever it is for. */
bool client_store(struct entry *entry, const struct sds_signal *signal,
		  struct refusal *r);
/* Replies to a "send", and ends a session that was for it alone. */
void client_conclude(struct session *session, struct command *cmd,
		     const struct msrp_result *result, json_t *reply);
json_t *entry_json(const struct entry *entry);

/* In disposition.c */

/* Sends one notification, with no second try. False if there is no way. */
bool disposition_send(const char *to, const char *group,
		      const struct sds_signal *about, uint8_t disposition);
/* Sends what is owed for an entry. If it cannot, the debt stays. */
void disposition_settle(int64_t entry);
/* The same after read-delay, so that one notification may do for two. */
void disposition_delay(int64_t entry);
/* There is a new way out: @session, or with NULL the signalling plane. */
void dispositions_retry(struct session *session);
void dispositions_stop(void);

#endif
