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

bool key_file_read(struct cli *cli, const char *path, struct buf *out)
{
	struct textfile raw, decoded = {}, *content = &raw;
	const char *error = NULL;

	/* Keep keys out of a core dump. */
	prctl(PR_SET_DUMPABLE, 0);
	if (!strcmp(path, "-") && !cli_use_stdin(cli))
		return false;
	if (textfile_read_raw(&raw, path, KMS_DOCUMENT_MAX)) {
		error = raw.error;
	} else if (!raw.len) {
		error = "the file is empty";
	} else if (raw.text[0] != MIKEY_FIRST_OCTET) {
		content = &decoded;
		if (textfile_decode(&decoded, raw.text, raw.len))
			error = decoded.error;
	}
	if (error) {
		cli_fail(cli, "%s: %s", args_shown(path), error);
	} else {
		secret_reserve(out, content->len + 1);
		buf_add(out, content->text, content->len);
	}
	textfile_free(&decoded);
	textfile_free(&raw);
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
