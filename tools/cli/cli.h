/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * The state of one run, and how it fails.
 *
 * Failure is sticky: the first one is printed and sets @status, later ones are
 * silent, and no more words are handed out. A command can therefore parse
 * without checking each step, and ask cli_ready() before it acts.
 */
#ifndef CLI_CLI_H
#define CLI_CLI_H

#include <libmcdata.h>
#include <stdio.h>

#include "array.h"

enum cli_status {
	CLI_DONE,
	CLI_FAILED,
	CLI_USAGE,
};

struct word {
	const char *text;
	unsigned int line; /* in a file; 0 on the command line */
	bool quoted; /* in a file: "none" is then a name */
};

struct cli {
	FILE *out, *err;
	enum cli_status status;
	bool json;
	const char *socket; /* of the daemon, from --socket; or NULL */
	size_t json_items; /* in the array that is being written */

	struct word *words;
	size_t n_words, next;

	const char *file; /* being run by batch or apply, or NULL */
	unsigned int line; /* of @file, for messages; 0 for none */
	bool stdin_used;
	bool check_only; /* batch is reading ahead: parse, but do nothing */
	struct creation *checked; /* what it keeps of the command, or NULL */
	struct word missing_device;

	struct mcdata *kernel; /* opened by cli_connect() */
	void *devices_by_name, *devices_by_index;
};

void cli_init(struct cli *cli);
/* Flushes the output and frees everything. Returns the exit status. */
int cli_finish(struct cli *cli);

/* Messages are escaped, so they may quote anybody's text. */
__printf(2, 3) void cli_fail(struct cli *cli, const char *format, ...);
__printf(2, 3) void cli_usage(struct cli *cli, const char *format, ...);
/* A message that is printed even after a failure, and is not one. */
__printf(2, 3) void cli_note(struct cli *cli, const char *format, ...);

/* Every word was understood. False also if the command is only checked. */
bool cli_parsed(struct cli *cli);
bool cli_connect(struct cli *cli);
/* cli_parsed(), then cli_connect(). */
bool cli_ready(struct cli *cli);

/*
 * Fail if @err, the result of a libmcdata call, is negative; return whether
 * all is well. @noun and @name say what it was about, and may be NULL.
 */
bool cli_result(struct cli *cli, int err, const char *noun, const char *name);

/* Write out what is buffered, and fail if any output was lost. */
bool cli_flush(struct cli *cli);

/* Claim standard input, which has one reader in a run. */
bool cli_use_stdin(struct cli *cli);

#endif /* CLI_CLI_H */
