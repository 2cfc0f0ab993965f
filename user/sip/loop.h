/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The event loop, which is sofia-sip's, and its timers. */
#ifndef SIP_LOOP_H
#define SIP_LOOP_H

#include <sofia-sip/su_wait.h>
#include <stdint.h>

extern su_root_t *loop;

/* sofia-sip has this correct each reading of its clock. No header has it. */
extern void (*_su_time)(su_time_t *tv); /* NOLINT */

void loop_start(void);
void loop_stop(void);

/* All zeroes is a timer that is not running. */
struct timer {
	su_timer_t *su;
	void (*expired)(void *arg);
	void *arg;
};

/* Starts it, or starts it again. */
void timer_set(struct timer *timer, uint64_t ms, void (*expired)(void *arg),
	       void *arg);
void timer_stop(struct timer *timer);

/* A descriptor that the loop waits for. All zeroes is none. */
struct watch {
	int index;
	void (*ready)(void);
};

void watch_start(struct watch *watch, int fd, void (*ready)(void));
void watch_stop(struct watch *watch);

/* From @low up to @high, so that peers do not act in step. */
uint64_t random_between(uint64_t low, uint64_t high);

#endif
