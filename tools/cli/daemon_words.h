/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Turns the words of a command into members of a request to mcdatad. */
#ifndef CLI_DAEMON_WORDS_H
#define CLI_DAEMON_WORDS_H

#include "daemon.h"

enum word_kind {
	WORD_TEXT,
	WORD_NUMBER,
	WORD_SIZE,
	WORD_SECONDS,
	WORD_FLAG,
	WORD_LIST, /* with commas between; may be repeated */
	WORD_ITEM, /* one whole item of a list */
	WORD_OWN, /* the caller takes the value */
};

/* A table of them ends with an empty one. */
struct keyword {
	const char *name;
	enum word_kind kind;
	const char *member; /* NULL if it is @name */
};

/* Takes words until the end, or until one of kind WORD_OWN, which it returns. */
const char *words_take(struct cli *cli, const struct keyword *table,
		       json_t *request);
/* Takes the next word, which must be UTF-8. @what is for a message. */
json_t *words_text(struct cli *cli, const char *what);
/* A URI becomes "to", and anything else "session". */
void words_target(struct cli *cli, json_t *request);
/* Opens the file that the next word names, for a request. -1 on failure. */
int words_file(struct cli *cli, json_t *request);

#endif
