/* SPDX-License-Identifier: GPL-2.0-or-later */
/* For commands that wait for things: [count N] [timeout TIME] */
#ifndef CLI_WATCH_H
#define CLI_WATCH_H

#include "cli.h"

struct watch {
	uint64_t count, seen; /* a count of 0 has no end */
	uint64_t deadline; /* by now_ms(); 0 for none */
};

/*
 * Take the words that are left, and start the clock. Returns whether @flag, one
 * more keyword or NULL, was among them.
 */
bool watch_parse(struct cli *cli, struct watch *watch, const char *flag);
bool watch_is_done(const struct watch *watch);
/*
 * Wait until @fd can be read, or return false when it is time to stop. Fails
 * if the time is up before the count of @things is reached.
 */
bool watch_wait(struct cli *cli, const struct watch *watch, int fd,
		const char *things);

#endif /* CLI_WATCH_H */
