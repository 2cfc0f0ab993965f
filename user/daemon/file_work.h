/* SPDX-License-Identifier: GPL-2.0-or-later */
/* What sending and receiving a file have in common. */
#ifndef DAEMON_FILE_WORK_H
#define DAEMON_FILE_WORK_H

#include <openssl/evp.h>
#include <stdatomic.h>

#include "daemon/session.h"
#include "daemon/work.h"

EVP_MD_CTX *file_hash_new(enum hash_kind kind);
/*
 * Adds the octets from @at to before @end, unless *@abandoned, which may be
 * NULL, turns true. For a worker thread; false sets errno.
 */
bool file_hash_range(EVP_MD_CTX *ctx, int fd, uint64_t at, uint64_t end,
		     const atomic_bool *abandoned);
/* Sends a "progress" event, unless there was one a moment ago, at @last. */
void file_progress(const struct session *session, uint64_t done, uint64_t size,
		   uint64_t *last);

#endif
