// SPDX-License-Identifier: GPL-2.0-or-later
#include "key_file.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <sys/prctl.h>
#include <sys/stat.h>
#include <unistd.h>

#include "args.h"
#include "common/textfile.h"
#include "proto/secret.h"

#define MIKEY_FIRST_OCTET 1
#define READ_SIZE 65536

static const char *read_all(int fd, struct buf *out)
{
	for (ssize_t n = 1; n; out->n += n) {
		if (out->n > KMS_DOCUMENT_MAX)
			return "larger than 2 MiB";
		secret_reserve(out, READ_SIZE);
		n = TEMP_FAILURE_RETRY(read(fd, out->p + out->n, READ_SIZE));
		if (n < 0)
			return strerror(errno);
	}
	return out->n ? NULL : "the file is empty";
}

bool key_file_read(struct cli *cli, const char *path, struct buf *out)
{
	bool is_stdin = !strcmp(path, "-");
	struct textfile file = {};
	struct buf raw = {};
	const char *error;
	int fd;

	/* Keep keys out of a core dump. */
	prctl(PR_SET_DUMPABLE, 0);
	if (is_stdin && !cli_use_stdin(cli))
		return false;
	fd = is_stdin ? STDIN_FILENO : open(path, O_RDONLY | O_CLOEXEC);
	error = fd < 0 ? strerror(errno) : read_all(fd, &raw);
	if (fd >= 0 && !is_stdin)
		close(fd);
	if (!error && raw.p && raw.p[0] == MIKEY_FIRST_OCTET) {
		buf_span(out, buf_view(&raw));
	} else if (!error && textfile_decode(&file, raw.p, raw.n)) {
		error = file.error;
	} else if (!error) {
		secret_reserve(out, file.len + 1);
		buf_add(out, file.text, file.len);
	}
	if (error)
		cli_fail(cli, "%s: %s", args_shown(path), error);
	textfile_free(&file);
	secret_buf_free(&raw);
	return !error;
}

bool key_file_is_exposed(const char *path)
{
	struct stat st;

	return !stat(path, &st) && S_ISREG(st.st_mode) &&
	       st.st_mode & (S_IRWXG | S_IRWXO);
}

void key_file_warn(struct cli *cli, const char *path)
{
	if (key_file_is_exposed(path))
		cli_note(
			cli,
			"%s holds secret keys, and is not private; use chmod 600",
			path);
}

bool key_file_load(struct cli *cli, const char *path, struct keyring *ring)
{
	struct keyring read = {};
	struct buf text = {};
	struct fault fault;

	if (key_file_read(cli, path, &text) &&
	    !(kms_read(&read, buf_view(&text), &fault) &&
	      keyring_merge(ring, &read, &fault)))
		cli_fail(cli, "%s: %s", path, fault.text);
	secret_buf_free(&text);
	if (read.set_count)
		key_file_warn(cli, path);
	keyring_free(&read);
	return !cli->status;
}

static bool write_all(int fd, struct span content)
{
	while (content.n) {
		ssize_t n = TEMP_FAILURE_RETRY(write(fd, content.p, content.n));

		if (n < 0)
			return false;
		content = span_from(content, n);
	}
	return !fsync(fd);
}

bool key_file_write(struct cli *cli, const char *path, struct span content,
		    mode_t mode, bool replace)
{
	char *draft = xprintf("%s.XXXXXX", path);
	struct stat st;
	bool good;
	int fd;

	if (!lstat(path, &st) && !S_ISREG(st.st_mode)) {
		cli_fail(cli, "%s: not a regular file", path);
		free(draft);
		return false;
	}
	fd = mkostemp(draft, O_CLOEXEC);
	good = fd >= 0 && !fchmod(fd, mode) && write_all(fd, content) &&
	       !(replace ? rename(draft, path) : link(draft, path));
	if (!good)
		cli_fail(cli, "%s: %s", path, strerror(errno));
	if (fd >= 0) {
		close(fd);
		if (!good || !replace)
			unlink(draft);
	}
	free(draft);
	return good;
}
