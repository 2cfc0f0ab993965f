// SPDX-License-Identifier: GPL-2.0-or-later
#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include "daemon/files.h"
#include "service/config.h"

static int state_dir = -1;

bool make_directories(const char *path, mode_t mode, struct refusal *r)
{
	char *part = xstrdup(path);
	struct stat st;
	bool ok = true;

	for (char *slash = part; ok && slash && *slash;) {
		slash = strchr(slash + 1, '/');
		if (slash)
			*slash = '\0';
		if (stat(part, &st) && mkdir(part, slash ? 0755 : mode) &&
		    errno != EEXIST)
			ok = deny(r, "storage", "cannot make %s: %m", part);
		if (slash)
			*slash = '/';
	}
	free(part);
	return ok;
}

bool state_lock(struct refusal *r)
{
	if (!make_directories(config->state_dir, 0700, r))
		return false;
	state_dir = open(config->state_dir, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
	if (state_dir < 0)
		return deny(r, "storage", "cannot open %s: %m",
			    config->state_dir);
	if (flock(state_dir, LOCK_EX | LOCK_NB) && errno == EWOULDBLOCK)
		return deny(
			r, "storage",
			"another mcdatad uses %s; give this one its own --state-dir",
			config->state_dir);
	return true;
}

char *state_path(const char *name)
{
	return xprintf("%s/%s", config->state_dir, name);
}

bool state_write(const char *name, struct span content, struct refusal *r)
{
	int fd = openat(state_dir, ".new",
			O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, 0600);
	bool ok = fd >= 0 && write_at(fd, content, 0) && !fsync(fd) &&
		  !renameat(state_dir, ".new", state_dir, name) &&
		  !fsync(state_dir);

	if (!ok)
		deny(r, "storage", "cannot write %s/%s: %m", config->state_dir,
		     name);
	if (fd >= 0)
		close(fd);
	return ok;
}

int state_scratch_file(void)
{
	int fd = openat(state_dir, ".scratch",
			O_RDWR | O_CREAT | O_TRUNC | O_CLOEXEC, 0600);

	unlinkat(state_dir, ".scratch", 0);
	return fd;
}

bool write_at(int fd, struct span data, uint64_t at)
{
	while (data.n) {
		ssize_t n = pwrite(fd, data.p, data.n, (off_t)at);

		if (n < 0)
			return false;
		data = span_from(data, n);
		at += n;
	}
	return true;
}

bool read_at(int fd, char *to, size_t len, uint64_t at)
{
	for (size_t done = 0; done < len;) {
		ssize_t n = pread(fd, to + done, len - done,
				  (off_t)(at + done));

		if (!n)
			errno = ENODATA;
		if (n <= 0)
			return false;
		done += n;
	}
	return true;
}
