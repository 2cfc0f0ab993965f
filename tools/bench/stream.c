// SPDX-License-Identifier: GPL-2.0-or-later
/* Time bulk TCP from another namespace to ADDRESS, both ends in one thread. */

#include <err.h>
#include <errno.h>
#include <poll.h>
#include <string.h>
#include <sys/socket.h>

#include "common.h"
#include "rounds.h"

#define PORT 5000
#define CHUNK (256 * 1024)
#define PATIENCE_MS 5000

static uint8_t source[CHUNK], sink[CHUNK];
static size_t octets;
static int from, to;

static size_t moved(ssize_t result, const char *what)
{
	if (result < 0 && errno == EAGAIN)
		return 0;
	return must(result, what);
}

static void transfer(void)
{
	size_t left = octets, received = 0;

	while (received < octets) {
		struct pollfd ends[] = { { from, left ? POLLOUT : 0, 0 },
					 { to, POLLIN, 0 } };
		size_t size = left < CHUNK ? left : CHUNK;

		if (must(poll(ends, 2, PATIENCE_MS), "poll") == 0)
			errx(1, "stalled after %zu octets", received);
		if (ends[0].revents)
			left -= moved(send(from, source, size, MSG_DONTWAIT),
				      "send");
		size = moved(recv(to, sink, CHUNK, MSG_DONTWAIT), "recv");
		if (size && (sink[0] != FILL || sink[size - 1] != FILL))
			errx(1, "the data was altered");
		received += size;
	}
}

int main(int argc, char **argv)
{
	struct timeval patience = { .tv_sec = PATIENCE_MS / 1000 };
	struct sockaddr_in server;
	int listener;

	if (argc != 6)
		errx(2, "usage: stream TIMED SAMPLED NETNS ADDRESS OCTETS");
	server = endpoint(argv[4], PORT);
	octets = number(argv[5]);
	memset(source, FILL, CHUNK);

	listener = must(socket(AF_INET, SOCK_STREAM, 0), "socket");
	set_option(listener, SOL_SOCKET, SO_REUSEADDR, 1);
	must(bind(listener, (void *)&server, sizeof(server)), "bind");
	must(listen(listener, 1), "listen");

	enter_netns(argv[3]);
	from = must(socket(AF_INET, SOCK_STREAM, 0), "socket");
	setsockopt(from, SOL_SOCKET, SO_SNDTIMEO, &patience, sizeof(patience));
	must(connect(from, (void *)&server, sizeof(server)), "connect");
	to = must(accept(listener, NULL, NULL), "accept");

	run_rounds(transfer, number(argv[1]), number(argv[2]));
	return 0;
}
