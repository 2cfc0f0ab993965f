// SPDX-License-Identifier: GPL-2.0-or-later
#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <sys/statvfs.h>
#include <unistd.h>

#include "daemon/downloads.h"
#include "daemon/files.h"
#include "proto/text.h"
#include "service/config.h"

#define HIDDEN_PREFIX ".mcdata-part-"
/* After "name-99.txt", a random word takes the place of the number. */
#define NUMBERED_MAX 100

static DIR *dir;
static char *dir_path;

bool downloads_open(struct refusal *r)
{
	if (!make_directories(config->download_dir, 0750, r))
		return false;
	dir_path = realpath(config->download_dir, NULL);
	dir = dir_path ? opendir(dir_path) : NULL;
	if (!dir)
		return deny(r, "storage", "cannot open %s: %m",
			    config->download_dir);
	for (struct dirent *e; (e = readdir(dir));) {
		int fd = -1;

		if (!strncmp(e->d_name, HIDDEN_PREFIX, strlen(HIDDEN_PREFIX)))
			fd = openat(dirfd(dir), e->d_name,
				    O_RDONLY | O_NOFOLLOW | O_NONBLOCK |
					    O_CLOEXEC);
		if (fd < 0)
			continue;
		/* Another daemon may share the directory. */
		if (!flock(fd, LOCK_EX | LOCK_NB))
			unlinkat(dirfd(dir), e->d_name, 0);
		close(fd);
	}
	return true;
}

void downloads_close(void)
{
	if (dir)
		closedir(dir);
	free(dir_path);
}

bool download_begin(struct download *d, uint64_t size, struct refusal *r)
{
	struct statvfs fs;
	char token[17];

	*d = (struct download){ .fd = -1 };
	if (!fstatvfs(dirfd(dir), &fs) && fs.f_blocks &&
	    size > (uint64_t)fs.f_bavail * fs.f_frsize)
		return deny(r, "storage", "the disk has no room for the file");
	random_token(token, sizeof(token) - 1);
	snprintf(d->hidden, sizeof(d->hidden), HIDDEN_PREFIX "%s", token);
	d->fd = openat(dirfd(dir), d->hidden,
		       O_RDWR | O_CREAT | O_EXCL | O_CLOEXEC, 0640);
	if (d->fd < 0)
		return deny(r, "storage", "cannot make a file in %s: %m",
			    dir_path);
	flock(d->fd, LOCK_EX | LOCK_NB);
	return true;
}

static bool give_name(const char *hidden, const char *name)
{
	int at = dirfd(dir);

	if (!renameat2(at, hidden, at, name, RENAME_NOREPLACE))
		return true;
	if (errno != EINVAL || linkat(at, hidden, at, name, 0))
		return false;
	unlinkat(at, hidden, 0);
	return true;
}

char *download_publish(struct download *d, struct span wanted)
{
	char name[NAME_MAX + 1], word[12] = "";
	struct buf safe = {};
	const char *extension;
	bool named = false;

	if (fsync(d->fd))
		return NULL;
	text_file_name(&safe, wanted);
	extension = strrchr(buf_cstr(&safe), '.');
	if (!extension)
		extension = safe.p + safe.n;
	for (int i = 1; !named; i++) {
		snprintf(name, sizeof(name), "%.*s%s%s%s",
			 (int)(extension - safe.p), safe.p, *word ? "-" : "",
			 word, extension);
		named = give_name(d->hidden, name);
		if (!named && errno != EEXIST)
			break;
		if (i < NUMBERED_MAX)
			snprintf(word, sizeof(word), "%d", i);
		else
			random_token(word, 8);
	}
	buf_free(&safe);
	if (!named)
		return NULL;
	d->hidden[0] = '\0';
	if (fsync(dirfd(dir)) && errno != EINVAL) {
		unlinkat(dirfd(dir), name, 0);
		return NULL;
	}
	return xprintf("%s/%s", dir_path, name);
}

char *download_find(uint64_t inode, int64_t size)
{
	struct stat st;

	rewinddir(dir);
	for (struct dirent *e; (e = readdir(dir));)
		if (e->d_name[0] != '.' &&
		    !fstatat(dirfd(dir), e->d_name, &st, AT_SYMLINK_NOFOLLOW) &&
		    st.st_ino == inode && st.st_size == size)
			return xprintf("%s/%s", dir_path, e->d_name);
	return NULL;
}

void download_end(struct download *d)
{
	if (d->fd < 0)
		return;
	if (d->hidden[0])
		unlinkat(dirfd(dir), d->hidden, 0);
	close(d->fd);
	d->fd = -1;
}
