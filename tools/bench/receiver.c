// SPDX-License-Identifier: GPL-2.0-or-later
/* Listeners and a user-space relay, each reading a batch at a time. */

#include <arpa/inet.h>
#include <err.h>
#include <errno.h>
#include <net/if.h>
#include <string.h>
#include <sys/socket.h>

#include "cipher.h"
#include "common.h"
#include "receiver.h"

/* As in testbed.py */
#define PORT 5000
#define DEVICE "in0"
#define RELAY_FROM "198.51.100.1"
#define RELAY_TO "198.51.100.2"

static _Alignas(64) uint8_t buffers[BATCH][PACKET_MAX];
static struct iovec in_iov[BATCH], out_iov[BATCH];
static struct mmsghdr in[BATCH], out[BATCH];

static void prepare_batches(void)
{
	int i;

	for (i = 0; i < BATCH; i++) {
		in_iov[i] = (struct iovec){ buffers[i], PACKET_MAX };
		out_iov[i] = in_iov[i];
		in[i].msg_hdr.msg_iov = &in_iov[i];
		in[i].msg_hdr.msg_iovlen = 1;
		out[i].msg_hdr.msg_iov = &out_iov[i];
		out[i].msg_hdr.msg_iovlen = 1;
	}
}

static int bound_socket(const char *address)
{
	int fd = must(socket(AF_INET, SOCK_DGRAM, 0), "socket");
	struct sockaddr_in local = endpoint(address, PORT);
	struct ip_mreqn join = {
		.imr_multiaddr = local.sin_addr,
		.imr_ifindex = if_nametoindex(DEVICE),
	};

	set_option(fd, SOL_SOCKET, SO_REUSEADDR, 1);
	set_option(fd, SOL_SOCKET, SO_RCVBUFFORCE, 1 << 20);
	must(bind(fd, (struct sockaddr *)&local, sizeof(local)), "bind");
	if (IN_MULTICAST(ntohl(local.sin_addr.s_addr)) &&
	    setsockopt(fd, SOL_IP, IP_ADD_MEMBERSHIP, &join, sizeof(join)))
		err(1, "joining %s", address);
	return fd;
}

static int onward_socket(void)
{
	struct sockaddr_in peer = endpoint(RELAY_TO, PORT);
	int fd = bound_socket(RELAY_FROM);

	must(connect(fd, (struct sockaddr *)&peer, sizeof(peer)), "connect");
	return fd;
}

void receiver_open(struct receiver *receiver, const char *kind,
		   const char *address, int size)
{
	*receiver = (struct receiver){ .onward = -1, .size = size };
	receiver->fd = bound_socket(address);
	prepare_batches();

	if (!strcmp(kind, "libsrtp")) {
		receiver->unprotect = libsrtp_unprotect;
		receiver->state = libsrtp_new();
	} else if (!strcmp(kind, "openssl")) {
		receiver->unprotect = openssl_unprotect;
		receiver->state = openssl_new();
	} else if (!strcmp(kind, "relay")) {
		receiver->onward = onward_socket();
	} else if (strcmp(kind, "plain")) {
		errx(2, "no receiver is called \"%s\"", kind);
	}
}

static bool is_good(struct receiver *receiver, uint8_t *data, int len,
		    bool every_octet)
{
	if (receiver->unprotect) {
		len = receiver->unprotect(receiver->state, data, len);
		len -= RTP_HEADER;
		data += RTP_HEADER;
	}
	return len == receiver->size && data[len - 1] == FILL &&
	       (!every_octet || !memcmp(data, data + 1, len - 1));
}

/* Returns how many good payloads it read or relayed. */
unsigned int receiver_drain(struct receiver *receiver, bool every_octet)
{
	int count = recvmmsg(receiver->fd, in, BATCH, MSG_DONTWAIT, NULL), i;
	unsigned int good = 0;

	if (count < 0 && errno == EAGAIN)
		return 0;
	must(count, "recvmmsg");

	if (receiver->onward >= 0) {
		for (i = 0; i < count; i++)
			out_iov[i].iov_len = in[i].msg_len;
		return must(sendmmsg(receiver->onward, out, count, 0), "relay");
	}
	for (i = 0; i < count; i++)
		if (is_good(receiver, buffers[i], in[i].msg_len, every_octet))
			good++;
	return good;
}
