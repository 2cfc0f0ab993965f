/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * A file of commands, for batch and apply. Words are parted by white space and
 * may be in double quotes, where \", \\ and \xNN stand for an octet. "#" at the
 * start of a word begins a comment, and a last word "\" continues the line.
 */
#ifndef CLI_SCRIPT_H
#define CLI_SCRIPT_H

#include "cli.h"
#include "common/textfile.h"

/* The format that save writes, and the newest that is read */
#define SCRIPT_VERSION 1

struct script {
	struct textfile file; /* holds the text of the words */
	struct word *words; /* each command ends with a NULL text */
	size_t n_words, next;
	bool has_version;
};

/* Read and split the file. From here on, messages name it. */
bool script_open(struct cli *cli, struct script *script, const char *path);
/* Give @cli the words of the next command. False at the end, or on failure. */
bool script_next(struct cli *cli, struct script *script);
void script_close(struct cli *cli, struct script *script);

#endif /* CLI_SCRIPT_H */
