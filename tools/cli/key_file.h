/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The files that "mcdata key" and "mcdata kms" read and write. */
#ifndef CLI_KEY_FILE_H
#define CLI_KEY_FILE_H

#include "cli.h"
#include "proto/kms.h"

/*
 * Appends the content of @path, or of standard input for "-": a binary
 * I_MESSAGE as it is, and text as clean UTF-8. Free it with secret_buf_free().
 */
bool key_file_read(struct cli *cli, const char *path, struct buf *out);
/* Is @path a regular file that is open to anybody but its owner? */
bool key_file_is_exposed(const char *path);
/* Says so if it is, for a file that holds secrets. */
void key_file_warn(struct cli *cli, const char *path);
/* Adds the KMS document in @path to @ring. */
bool key_file_load(struct cli *cli, const char *path, struct keyring *ring);
/* Makes @path whole or not at all. */
bool key_file_write(struct cli *cli, const char *path, struct span content,
		    mode_t mode, bool replace);

#endif /* CLI_KEY_FILE_H */
