/* SPDX-License-Identifier: GPL-2.0-or-later */
#ifndef BENCH_RECEIVER_H
#define BENCH_RECEIVER_H

#include <stdbool.h>
#include <stdint.h>

/* A program that reads a UDP socket on the machine under test. */
struct receiver {
	int fd;
	/* If not -1, the connected socket that it relays to */
	int onward;
	/* The size of a good payload */
	int size;
	int (*unprotect)(void *state, uint8_t *packet, int len);
	void *state;
};

void receiver_open(struct receiver *receiver, const char *kind,
		   const char *address, int size);
unsigned int receiver_drain(struct receiver *receiver, bool every_octet);

#endif /* BENCH_RECEIVER_H */
