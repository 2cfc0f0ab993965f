/* SPDX-License-Identifier: GPL-2.0-or-later */
#ifndef CORPUS_H
#define CORPUS_H

#include <stddef.h>
#include <stdint.h>

#define SAMPLE_MAX 4096
#define CORPUS_MAX 256

/* A packet or a netlink message */
struct sample {
	size_t len;
	uint8_t data[SAMPLE_MAX]; /* aligned as len is */
};

struct corpus {
	size_t count;
	struct sample samples[CORPUS_MAX];
};

/* These two end the program on bad input. */
const struct corpus *corpus_read(void);
unsigned long number(const char *word);

#endif
