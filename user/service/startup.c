// SPDX-License-Identifier: GPL-2.0-or-later
#include <stddef.h>
#include <stdlib.h>
#include <sys/resource.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

#include "proto/span.h"
#include "service/startup.h"

void raise_file_limit(void)
{
	struct rlimit files;

	if (getrlimit(RLIMIT_NOFILE, &files))
		return;
	files.rlim_cur = files.rlim_max;
	setrlimit(RLIMIT_NOFILE, &files);
}

void tell_ready(void)
{
	struct sockaddr_un to = { .sun_family = AF_UNIX };
	struct span path = span_of(getenv("NOTIFY_SOCKET"));
	int fd;

	if (!path.n || path.n > sizeof(to.sun_path))
		return;
	memcpy(to.sun_path, path.p, path.n);
	if (to.sun_path[0] == '@')
		to.sun_path[0] = '\0';
	fd = socket(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC, 0);
	if (fd < 0)
		return;
	sendto(fd, "READY=1", strlen("READY=1"), 0, (const void *)&to,
	       offsetof(struct sockaddr_un, sun_path) + path.n);
	close(fd);
}
