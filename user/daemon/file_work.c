// SPDX-License-Identifier: GPL-2.0-or-later
#include <errno.h>

#include "daemon/control.h"
#include "daemon/file_work.h"
#include "daemon/files.h"
#include "daemon/loop.h"

#define BLOCK_SIZE (256 << 10)
#define PROGRESS_INTERVAL 200

EVP_MD_CTX *file_hash_new(enum hash_kind kind)
{
	EVP_MD *md = must(EVP_MD_fetch(NULL, hash_name(kind), NULL));
	EVP_MD_CTX *ctx = must(EVP_MD_CTX_new());

	EVP_DigestInit_ex(ctx, md, NULL);
	EVP_MD_free(md);
	return ctx;
}

bool file_hash_range(EVP_MD_CTX *ctx, int fd, uint64_t at, uint64_t end,
		     const atomic_bool *abandoned)
{
	char *block = xmalloc(BLOCK_SIZE);

	errno = ECANCELED;
	while (at < end && !(abandoned && *abandoned)) {
		size_t len = end - at < BLOCK_SIZE ? end - at : BLOCK_SIZE;

		if (!read_at(fd, block, len, at))
			break;
		EVP_DigestUpdate(ctx, block, len);
		at += len;
	}
	free(block);
	return at >= end;
}

void file_progress(const struct session *session, uint64_t done, uint64_t size,
		   uint64_t *last)
{
	if (now_ms() - *last < PROGRESS_INTERVAL && done < size)
		return;
	*last = now_ms();
	control_event("progress",
		      json_pack("{ss sI sI}", "session", session->id, "done",
				(json_int_t)done, "size", (json_int_t)size));
}
