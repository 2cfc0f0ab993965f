// SPDX-License-Identifier: GPL-2.0-or-later
#include "daemon/loop.h"
#include "proto/alloc.h"

struct event_base *loop;

struct event *timer_new(event_callback_fn fn, void *arg)
{
	return must(evtimer_new(loop, fn, arg));
}

void timer_set(struct event *timer, uint64_t ms)
{
	event_add(timer, &(struct timeval){ ms / 1000, ms % 1000 * 1000 });
}
