// SPDX-License-Identifier: GPL-2.0-or-later
#include "args.h"

#include <ctype.h>
#include <inttypes.h>
#include <stdarg.h>
#include <string.h>
#include <sys/param.h>

#include "value.h"

/* The shortest secret, a salt, has this many hex digits. */
#define SECRET_DIGITS (2 * MCDATA_SALT_LEN)
#define WORD_SHOWN_MAX 255
#define KEYWORD_MAX 32

const char *args_shown(const char *word)
{
	int digits = 0;

	for (const char *at = word; *at; at++) {
		/* 00:01:02 is a key, but 2001:db8:1 an address. */
		if (*at == ':' && at - word >= 2 &&
		    (at - word == 2 || at[-3] == ':'))
			continue;
		digits = isxdigit((unsigned char)*at) ? digits + 1 : 0;
		if (digits == SECRET_DIGITS)
			return "(hidden: it may be a key)";
	}
	return strlen(word) > WORD_SHOWN_MAX ? "(a very long word)" : word;
}

const char *args_next(struct cli *cli)
{
	if (!args_more(cli))
		return NULL;
	cli->line = cli->words[cli->next].line;
	return cli->words[cli->next++].text;
}

/* The word @back places behind the next one. */
static const char *taken(const struct cli *cli, size_t back)
{
	return cli->next < back ? "mcdata" :
				  args_shown(cli->words[cli->next - back].text);
}

bool args_accept(struct cli *cli, const char *keyword)
{
	return args_more(cli) && args_is(cli->words[cli->next].text, keyword) &&
	       args_next(cli);
}

bool args_none(struct cli *cli)
{
	return args_more(cli) && !cli->words[cli->next].quoted &&
	       args_accept(cli, "none");
}

void args_expect(struct cli *cli, const char *keyword)
{
	const char *const choices[] = { keyword, NULL };

	args_choice(cli, choices);
}

void args_end(struct cli *cli)
{
	if (args_next(cli))
		cli_usage(cli,
			  "unexpected word \"%s\": nothing fits after \"%s\"",
			  taken(cli, 1), taken(cli, 2));
}

const char *args_value(struct cli *cli, const char *what)
{
	const char *word = args_next(cli);

	if (!word)
		cli_usage(cli, "after \"%s\", expected %s", taken(cli, 1),
			  what);
	return word;
}

void args_bad_value(struct cli *cli, const char *what, ...)
{
	char text[256];
	va_list ap;

	va_start(ap, what);
	vsnprintf(text, sizeof(text), what, ap);
	va_end(ap);
	cli_usage(cli, "\"%s\" does not fit after \"%s\": expected %s",
		  taken(cli, 1), taken(cli, 2), text);
}

const char *args_name(struct cli *cli)
{
	const char *word = args_value(cli, "a name");

	if (!word || value_is_name(word, MCDATA_NAME_MAX))
		return word;
	args_bad_value(cli, "a name of up to %d " VALUE_NAME_RULE,
		       MCDATA_NAME_MAX);
	return NULL;
}

uint64_t args_number(struct cli *cli, uint64_t min, uint64_t max)
{
	const char *word = args_value(cli, "a number");
	uint64_t number;

	if (!word)
		return 0;
	if (value_number(word, &number) && number >= min && number <= max)
		return number;
	args_bad_value(cli, "a number from %" PRIu64 " to %" PRIu64, min, max);
	return 0;
}

uint64_t args_time(struct cli *cli)
{
	const char *word = args_value(cli, "a time");
	uint64_t ms;

	if (!word)
		return 0;
	if (units_time(word, &ms) && ms <= MCDATA_SECONDS_MAX * 1000ULL)
		return ms;
	args_bad_value(cli, "a time of up to 365d, such as 90, 15m or 1h30m");
	return 0;
}

/* "a, b or c" */
static void list_choices(char *text, size_t size, const char *const *choices)
{
	size_t len = 0;

	text[0] = '\0';
	for (size_t i = 0; choices[i] && len < size; i++)
		len += snprintf(text + len, size - len, "%s%s",
				!i	       ? "" :
				choices[i + 1] ? ", " :
						 " or ",
				choices[i]);
}

int args_choice(struct cli *cli, const char *const *choices)
{
	char list[256];

	for (int i = 0; choices[i]; i++) {
		if (args_accept(cli, choices[i]))
			return i;
	}
	list_choices(list, sizeof(list), choices);
	if (args_value(cli, list))
		args_bad_value(cli, "%s", list);
	return 0;
}

/* Edit distance, in which swapping two neighbours is one edit. */
static size_t distance(const char *a, const char *b)
{
	size_t n = strnlen(a, KEYWORD_MAX), m = strnlen(b, KEYWORD_MAX);
	uint8_t d[KEYWORD_MAX + 1][KEYWORD_MAX + 1] = {};

	for (size_t i = 0; i <= KEYWORD_MAX; i++) {
		d[i][0] = i;
		d[0][i] = i;
	}
	for (size_t i = 1; i <= n; i++) {
		for (size_t j = 1; j <= m; j++) {
			int best = d[i - 1][j - 1] + (a[i - 1] != b[j - 1]);

			best = MIN(best, MIN(d[i - 1][j], d[i][j - 1]) + 1);
			if (i > 1 && j > 1 && a[i - 1] == b[j - 2] &&
			    a[i - 2] == b[j - 1])
				best = MIN(best, d[i - 2][j - 2] + 1);
			d[i][j] = best;
		}
	}
	return d[n][m];
}

static const char *nearest(const char *word, const char *const *choices)
{
	size_t len = strlen(word), least = len > 4 ? 3 : 2;
	const char *best = NULL;

	for (; *choices; choices++) {
		size_t edits = distance(word, *choices);

		if (len > 2 &&
		    !strncmp(word, *choices, MIN(len, strlen(*choices))))
			edits = MIN(edits, 1);
		if (edits < least) {
			least = edits;
			best = *choices;
		}
	}
	return best;
}

void args_wrong_word(struct cli *cli, const char *const *choices)
{
	const char *word = taken(cli, 1), *guess = nearest(word, choices);
	char list[640];

	list_choices(list, sizeof(list), choices);
	if (guess)
		cli_usage(
			cli,
			"unknown word \"%s\"; did you mean \"%s\"? Expected %s",
			word, guess, list);
	else
		cli_usage(cli, "unknown word \"%s\"; expected %s", word, list);
}
