/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The clock of time-outs. */
#ifndef COMMON_CLOCK_H
#define COMMON_CLOCK_H

#include <stdint.h>
#include <time.h>

/* Milliseconds that never go back, as of the kernel's last tick. */
static inline uint64_t now_ms(void)
{
	struct timespec t;

	clock_gettime(CLOCK_MONOTONIC_COARSE, &t);
	return (uint64_t)t.tv_sec * 1000 + t.tv_nsec / 1000000;
}

#endif /* COMMON_CLOCK_H */
