// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Usage: mutate {packets|messages} FD SEED COUNT < corpus
 *
 * Write COUNT damaged samples to a tun device or to a generic netlink socket,
 * and print how many were accepted. A netlink request must get an answer.
 */
#include "mutation.h"

#include <err.h>
#include <linux/netlink.h>
#include <stdbool.h>
#include <stdio.h>
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

static bool send_packet(int fd, const struct corpus *corpus)
{
	struct sample packet;

	mutate_packet(corpus, &packet);
	return write(fd, packet.data, packet.len) > 0;
}

/* The kernel answers before send() returns, so there is no need to wait. */
static bool send_message(int fd, const struct corpus *corpus)
{
	static _Alignas(8) uint8_t answer[32768];
	struct sample request;

	mutate_message(corpus, &request);
	if (send(fd, request.data, request.len, 0) < 0)
		err(1, "send");

	for (;;) {
		ssize_t len = recv(fd, answer, sizeof(answer), MSG_DONTWAIT);
		struct nlmsghdr *header = (void *)answer;

		if (len < 0)
			err(1, "no answer");
		for (; NLMSG_OK(header, len); header = NLMSG_NEXT(header, len))
			if (header->nlmsg_type == NLMSG_ERROR ||
			    header->nlmsg_type == NLMSG_DONE)
				return !*(int *)NLMSG_DATA(header);
	}
}

int main(int argc, char **argv)
{
	bool (*send_one)(int fd, const struct corpus *corpus);
	const struct corpus *corpus;
	unsigned long accepted = 0;
	int fd;

	if (argc != 5)
		errx(2, "usage: mutate {packets|messages} FD SEED COUNT");
	send_one = strcmp(argv[1], "packets") ? send_message : send_packet;
	fd = number(argv[2]);
	mutation_seed(number(argv[3]));

	puts("ready");
	fflush(stdout);
	corpus = corpus_read();
	for (unsigned long left = number(argv[4]); left; left--)
		accepted += send_one(fd, corpus);
	printf("%lu\n", accepted);
	return 0;
}
