/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The SIP stack as a whole: starting, reloading and stopping. */
#ifndef SIP_STACK_H
#define SIP_STACK_H

#include "service/config.h"

/* From the command line. Only the path is required. */
struct invocation {
	const char *config_path, *socket, *log_level;
};

/* The configuration, if SIP can run with it. */
struct config *stack_configure(const struct invocation *invocation,
			       struct refusal *r);
/* Needs stack_stop() even on failure. */
bool stack_start(const struct invocation *invocation, struct refusal *r);
/* All or nothing. */
void stack_reload(void);
void stack_stop(void);

#endif
