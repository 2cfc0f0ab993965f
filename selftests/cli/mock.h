/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * Stands in for libmnl's sockets and for the host's devices, so that nothing
 * reaches the running kernel. The devices are lo, eth0, eth1, "none" and one
 * with an awkward name, and the mcdata devices mcd0 and mcd1.
 */
#ifndef TEST_MOCK_H
#define TEST_MOCK_H

#include <libmcdata.h>
#include <libmnl/libmnl.h>
#include <linux/genetlink.h>

#define MOCK_FAMILY 40
#define MOCK_ODD_DEVICE "#\"\\\x1b\xff"

struct mock {
	uint16_t family; /* 0 while the module is not loaded */
	/* Answers a request with mock_begin() and mock_end(); 0 or -errno. */
	int (*answer)(const struct nlmsghdr *request);
	const char *error_text; /* for the answer to set */
	const struct nlmsghdr *request; /* a copy of the last */
	unsigned int groups; /* joined, as bits */
};

extern struct mock mock;

/* The module is loaded, and nothing is queued. */
void mock_reset(int (*answer)(const struct nlmsghdr *request));

/* Queue a message of the family: a reply while answering, or else an event. */
struct nlmsghdr *mock_begin(uint8_t cmd);
void mock_end(const struct nlmsghdr *nlh);
/* Queue any datagram. With NULL, the read fails with errno @len. */
void mock_queue(const void *data, size_t len);

#endif /* TEST_MOCK_H */
