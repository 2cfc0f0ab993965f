/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The one event loop, and its clock. */
#ifndef DAEMON_LOOP_H
#define DAEMON_LOOP_H

#include <event2/event.h>

#include "common/clock.h"

extern struct event_base *loop;

struct event *timer_new(event_callback_fn fn, void *arg);
void timer_set(struct event *timer, uint64_t ms);

#endif
