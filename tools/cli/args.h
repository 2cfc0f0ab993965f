/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * Taking the words of a command one by one. After a failure these return NULL,
 * false or 0. Keywords match in either letter case.
 */
#ifndef CLI_ARGS_H
#define CLI_ARGS_H

#include <strings.h>

#include "cli.h"

static inline bool args_is(const char *word, const char *keyword)
{
	return (*word | 0x20) == (*keyword | 0x20) &&
	       !strcasecmp(word, keyword);
}

static inline bool args_more(const struct cli *cli)
{
	return !cli->status && cli->next < cli->n_words;
}

/* The next word, or NULL at the end. */
const char *args_next(struct cli *cli);
/* Take the next word if it is @keyword. */
bool args_accept(struct cli *cli, const char *keyword);
/* Take the next word if it is none, and not in quotes. */
bool args_none(struct cli *cli);
/* Take the next word, which must be @keyword. */
void args_expect(struct cli *cli, const char *keyword);
/* Refuse any word that is left. */
void args_end(struct cli *cli);

/* The next word, which must be there. @what: "a file name". */
const char *args_value(struct cli *cli, const char *what);
/* The name of an object. */
const char *args_name(struct cli *cli);
uint64_t args_number(struct cli *cli, uint64_t min, uint64_t max);
/* A time, in milliseconds. */
uint64_t args_time(struct cli *cli);
/* The position of the next word in @choices, which ends with NULL. */
int args_choice(struct cli *cli, const char *const *choices);

/* Refuse the word just taken as the value of the one before it. */
__printf(2, 3) void args_bad_value(struct cli *cli, const char *what, ...);
/* Refuse the word just taken, naming the nearest of @choices and them all. */
void args_wrong_word(struct cli *cli, const char *const *choices);

/* @word for a message, unless it looks like a key typed in the wrong place. */
const char *args_shown(const char *word);

#endif /* CLI_ARGS_H */
