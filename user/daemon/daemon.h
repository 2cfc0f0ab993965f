/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The daemon as a whole: start, reload and stop. */
#ifndef DAEMON_DAEMON_H
#define DAEMON_DAEMON_H

#include "service/config.h"

/* Settings of [daemon] from the command line, which win over the file's. */
struct override {
	const char *key, *value;
};

struct invocation {
	const char *config_path; /* or NULL */
	const struct override *overrides;
	size_t override_count;
};

/* Reads the configuration and all that it names, and changes nothing. */
bool daemon_check(const struct invocation *invocation, struct refusal *r);
/* @invocation must last. daemon_stop() follows even a failure. */
bool daemon_start(const struct invocation *invocation, struct refusal *r);
/* If it fails, the old configuration stays in force, whole. */
bool daemon_reload(struct refusal *r);
void daemon_stop(void);

#endif
