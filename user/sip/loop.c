// SPDX-License-Identifier: GPL-2.0-or-later
#include <stdlib.h>
#include <time.h>

#include "proto/text.h"
#include "sip/loop.h"

su_root_t *loop;

static time_t clock_offset;

static void read_steady_clock(su_time_t *tv)
{
	struct timespec now;

	if (!tv)
		return;
	clock_gettime(CLOCK_MONOTONIC, &now);
	tv->tv_sec = now.tv_sec + clock_offset;
	tv->tv_usec = now.tv_nsec / 1000;
}

/* By the wall clock, the first fix from NTP or GNSS would end every session. */
void loop_start(void)
{
	su_init();
	clock_offset = (time_t)su_now().tv_sec;
	_su_time = read_steady_clock;
	loop = must(su_root_create(NULL));
	su_root_threading(loop, false);
}

void loop_stop(void)
{
	su_root_destroy(loop);
	su_deinit();
}

static void on_timer(su_root_magic_t *magic, su_timer_t *su, void *arg)
{
	struct timer *timer = arg;

	timer->expired(timer->arg);
}

void timer_set(struct timer *timer, uint64_t ms, void (*expired)(void *arg),
	       void *arg)
{
	if (!timer->su)
		timer->su = must(su_timer_create(su_root_task(loop), 0));
	timer->expired = expired;
	timer->arg = arg;
	su_timer_set_interval(timer->su, on_timer, timer, (su_duration_t)ms);
}

void timer_stop(struct timer *timer)
{
	su_timer_destroy(timer->su);
	timer->su = NULL;
}

static int on_ready(su_root_magic_t *magic, su_wait_t *wait, void *arg)
{
	const struct watch *watch = arg;

	watch->ready();
	return 0;
}

void watch_start(struct watch *watch, int fd, void (*ready)(void))
{
	su_wait_t wait = SU_WAIT_INIT;

	watch->ready = ready;
	su_wait_create(&wait, fd, SU_WAIT_IN);
	watch->index = su_root_register(loop, &wait, on_ready, watch, 0);
	if (watch->index <= 0)
		abort();
}

void watch_stop(struct watch *watch)
{
	if (watch->index)
		su_root_deregister(loop, watch->index);
	watch->index = 0;
}

uint64_t random_between(uint64_t low, uint64_t high)
{
	uint64_t value;

	random_bytes(&value, sizeof(value));
	return low + value % (high - low + 1);
}
