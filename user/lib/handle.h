/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The netlink socket: one request at a time, its replies and its error. */
#ifndef LIB_HANDLE_H
#define LIB_HANDLE_H

#include <libmcdata.h>
#include <libmnl/libmnl.h>
#include <linux/genetlink.h>

#include "common/util.h"

/* Room for a relay with every attribute on every leg. */
#define MCD_REQUEST_SIZE (320 * MCDATA_LEGS_MAX)
/* Twice what the kernel puts in one datagram. */
#define MCD_RECEIVE_SIZE 65536

struct mcd_family {
	uint16_t id;
	uint32_t events_group, miss_group;
};

struct mcdata {
	struct mnl_socket *nl;
	struct mcd_family family;
	uint32_t seq;
	bool busy; /* replies are being read */
	int err; /* of this request; once set, nothing is added or sent */
	char text[256]; /* explains @err, unless empty */
	struct nlmsghdr *request; /* all zero between requests */
	void *reply;
};

typedef int (*mcd_reply_fn)(const struct nlmsghdr *nlh, void *arg);

/* A socket that talks to the kernel alone. NULL and errno on failure. */
struct mnl_socket *mcd_socket(void);
void mcd_socket_buffer(struct mnl_socket *nl, int force, int option, int size);

/* Record why the call fails, and return @err. */
__printf(3, 4) int mcd_fail(struct mcdata *m, int err, const char *format, ...);

/* A request is mcd_begin(), any mcd_put*(), then mcd_request() or mcd_dump(). */
void mcd_begin(struct mcdata *m, uint8_t cmd);
void mcd_put(struct mcdata *m, uint16_t type, const void *data, size_t len);
void mcd_put_string(struct mcdata *m, uint16_t type, const char *string);
struct nlattr *mcd_nest_start(struct mcdata *m, uint16_t type);
void mcd_nest_end(struct mcdata *m, struct nlattr *nest);
int mcd_request(struct mcdata *m, mcd_reply_fn fn, void *arg);
int mcd_dump(struct mcdata *m, mcd_reply_fn fn, void *arg);

#endif /* LIB_HANDLE_H */
