// SPDX-License-Identifier: GPL-2.0-or-later
#include "watch.h"

#include <errno.h>
#include <inttypes.h>
#include <limits.h>
#include <poll.h>
#include <string.h>
#include <sys/param.h>

#include "args.h"
#include "common/clock.h"

bool watch_parse(struct cli *cli, struct watch *watch, const char *flag)
{
	const char *const choices[] = { "count", "timeout", flag, NULL };
	bool flagged = false;
	uint64_t timeout = 0;

	*watch = (struct watch){};
	while (args_more(cli)) {
		if (args_accept(cli, "count"))
			watch->count = args_number(cli, 1, UINT32_MAX);
		else if (args_accept(cli, "timeout"))
			timeout = args_accept(cli, "none") ? 0 : args_time(cli);
		else if (flag && args_accept(cli, flag))
			flagged = true;
		else if (args_next(cli))
			args_wrong_word(cli, choices);
	}
	if (timeout)
		watch->deadline = now_ms() + timeout;
	return flagged;
}

bool watch_is_done(const struct watch *watch)
{
	return watch->count && watch->seen >= watch->count;
}

bool watch_wait(struct cli *cli, const struct watch *watch, int fd,
		const char *things)
{
	while (!cli->status && !watch_is_done(watch)) {
		struct pollfd poller = { .fd = fd, .events = POLLIN };
		int wait = -1, ready;

		if (watch->deadline) {
			uint64_t now = now_ms();

			if (now >= watch->deadline)
				break;
			wait = MIN(watch->deadline - now, INT_MAX);
		}
		ready = poll(&poller, 1, wait);
		if (ready > 0)
			return true;
		if (ready < 0 && errno != EINTR)
			cli_fail(cli, "cannot wait: %s", strerror(errno));
	}
	if (watch->seen < watch->count)
		cli_fail(cli, "timeout after %" PRIu64 " of %" PRIu64 " %s",
			 watch->seen, watch->count, things);
	return false;
}
