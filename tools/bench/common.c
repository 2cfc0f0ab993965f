// SPDX-License-Identifier: GPL-2.0-or-later
/* Helpers for the load generators, which end at the first error. */

#include <arpa/inet.h>
#include <err.h>
#include <fcntl.h>
#include <limits.h>
#include <sched.h>
#include <stdlib.h>
#include <time.h>
#include <unistd.h>

#include "common.h"

int must(int result, const char *what)
{
	if (result < 0)
		err(1, "%s", what);
	return result;
}

unsigned int number(const char *text)
{
	char *end;
	unsigned long value = strtoul(text, &end, 10);

	if (*end || end == text || value > INT_MAX)
		errx(2, "\"%s\" is not a count", text);
	return value;
}

uint64_t now_ns(void)
{
	struct timespec now;

	clock_gettime(CLOCK_MONOTONIC, &now);
	return now.tv_sec * 1000000000ULL + now.tv_nsec;
}

void enter_netns(const char *path)
{
	int fd = must(open(path, O_RDONLY), path);

	must(setns(fd, CLONE_NEWNET), "setns");
	close(fd);
}

struct sockaddr_in endpoint(const char *address, uint16_t port)
{
	struct sockaddr_in in = { .sin_family = AF_INET };

	in.sin_port = htons(port);
	if (inet_pton(AF_INET, address, &in.sin_addr) != 1)
		errx(2, "\"%s\" is not an IPv4 address", address);
	return in;
}

void set_option(int fd, int level, int name, int value)
{
	must(setsockopt(fd, level, name, &value, sizeof(value)), "setsockopt");
}
