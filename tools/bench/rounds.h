/* SPDX-License-Identifier: GPL-2.0-or-later */
#ifndef BENCH_ROUNDS_H
#define BENCH_ROUNDS_H

/*
 * Call @round @timed times, and print a line "time NANOSECONDS" for each.
 * Then call it @sampled times more, and print a line "at ADDRESS" for each
 * sample of the program counter. So sampling disturbs no figure.
 */
void run_rounds(void (*round)(void), unsigned int timed, unsigned int sampled);

#endif /* BENCH_ROUNDS_H */
