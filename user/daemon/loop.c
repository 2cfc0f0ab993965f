// SPDX-License-Identifier: GPL-2.0-or-later
#include <time.h>

#include "daemon/loop.h"
#include "proto/alloc.h"

struct event_base *loop;

uint64_t now_ms(void)
{
	struct timespec t;

	clock_gettime(CLOCK_MONOTONIC_COARSE, &t);
	return (uint64_t)t.tv_sec * 1000 + t.tv_nsec / 1000000;
}

struct event *timer_new(event_callback_fn fn, void *arg)
{
	return must(evtimer_new(loop, fn, arg));
}

void timer_set(struct event *timer, uint64_t ms)
{
	event_add(timer, &(struct timeval){ ms / 1000, ms % 1000 * 1000 });
}
