/* SPDX-License-Identifier: GPL-2.0-or-later */
/* What a client has the SIP stack send in a MESSAGE, until the answer is known. */
#ifndef DAEMON_SIGNALLING_H
#define DAEMON_SIGNALLING_H

#include "daemon/command.h"

/* Called once, perhaps at once. @r has no code if the answer was a 2xx. */
typedef void (*signal_done_fn)(const struct refusal *r, void *arg);

/* Takes over @event, and emits it as "signal" with a token. */
void signal_send(json_t *event, signal_done_fn done, void *arg);
void signals_fail(const char *why);

/* Makes @r of the "status", "warning" and "reason" that the stack gives. */
void arg_sip_result(struct command *cmd, struct refusal *r,
		    const char *otherwise);

#endif
