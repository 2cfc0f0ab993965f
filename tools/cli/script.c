// SPDX-License-Identifier: GPL-2.0-or-later
#include "script.h"

#include <stdlib.h>
#include <string.h>

#include "args.h"
#include "common/digits.h"

#define FILE_MAX (512 << 20)
/* Above the words of 1,000 legs that each have every setting */
#define COMMAND_WORDS_MAX 65536

static bool is_space(char c)
{
	return c == ' ' || (c >= '\t' && c <= '\r');
}

static void add_word(struct script *script, const char *text)
{
	script->words = xgrow(script->words, script->n_words,
			      sizeof(*script->words));
	script->words[script->n_words++] = (struct word){
		.text = text,
		.line = script->file.line,
		.quoted = text && *text == '"',
	};
}

/* Undo the quoting of the word at @to, in place. Returns its end, or NULL. */
static char *unquote(char *to)
{
	char *from = to + 1;

	for (; *from != '"'; from++) {
		if (!*from)
			return NULL;
		if (from[0] == '\\' && (from[1] == '"' || from[1] == '\\')) {
			*to++ = *++from;
		} else if (from[0] == '\\' && from[1] == 'x' &&
			   hex_octet(from + 2) >= 0) {
			*to = hex_octet(from + 2);
			if (!*to++)
				return NULL;
			from += 3;
		} else {
			*to++ = *from;
		}
	}
	*to = '\0';
	return !from[1] || is_space(from[1]) ? from + 1 : NULL;
}

/* Returns whether the command goes on in the next line. */
static bool split_line(struct cli *cli, struct script *script, char *at,
		       size_t first, bool continued)
{
	char *last = NULL;

	for (;;) {
		while (is_space(*at))
			at++;
		if (!*at || *at == '#')
			break;
		if (script->n_words - first == COMMAND_WORDS_MAX) {
			cli_usage(cli, "a command has at most %d words",
				  COMMAND_WORDS_MAX);
			return false;
		}
		add_word(script, at);
		continued = false;
		last = *at == '"' ? NULL : at;
		if (!last)
			at = unquote(at);
		if (!at) {
			cli_usage(
				cli,
				"a word in double quotes is not closed, or holds \\x00");
			return false;
		}
		while ((unsigned char)*at > ' ' || (*at && !is_space(*at)))
			at++;
		if (*at)
			*at++ = '\0';
	}
	/* A line that is only a comment does not end a continued command. */
	if (!last || last[strlen(last) - 1] != '\\')
		return continued && *at == '#';
	last[strlen(last) - 1] = '\0';
	script->n_words -= !*last;
	return true;
}

/* Check and drop a command "version N", whose words start at @first. */
static bool take_version(struct cli *cli, struct script *script, size_t first)
{
	uint64_t version;

	cli->words = script->words + first;
	cli->n_words = script->n_words - first;
	cli->next = 0;
	if (!args_accept(cli, "version"))
		return false;
	version = args_number(cli, 1, UINT32_MAX);
	if (version > SCRIPT_VERSION)
		cli_fail(
			cli,
			"the file has version %u, and needs a newer mcdata; this one reads up to version %d",
			(unsigned int)version, SCRIPT_VERSION);
	args_end(cli);
	script->has_version = true;
	script->n_words = first;
	return true;
}

static void end_command(struct cli *cli, struct script *script, size_t first)
{
	if (script->n_words > first && !take_version(cli, script, first))
		add_word(script, NULL);
}

static bool split(struct cli *cli, struct script *script)
{
	bool continued = false;
	size_t first = 0;
	char *line;

	while (!cli->status && (line = textfile_line(&script->file))) {
		cli->line = script->file.line;
		continued = split_line(cli, script, line, first, continued);
		if (continued)
			continue;
		end_command(cli, script, first);
		first = script->n_words;
	}
	if (continued)
		cli_usage(
			cli,
			"the file ends with \"\\\", in the middle of a command");
	cli->n_words = 0;
	cli->next = 0;
	return !cli->status;
}

bool script_open(struct cli *cli, struct script *script, const char *path)
{
	*script = (struct script){};
	if (!strcmp(path, "-") && !cli_use_stdin(cli))
		return false;
	cli->file = strcmp(path, "-") ? path : "standard input";
	cli->line = 0;
	if (textfile_read(&script->file, path, FILE_MAX))
		cli_fail(cli, "%s", script->file.error);
	return !cli->status && split(cli, script);
}

bool script_next(struct cli *cli, struct script *script)
{
	if (cli->status || script->next == script->n_words)
		return false;
	cli->words = script->words + script->next;
	cli->line = cli->words->line;
	cli->next = 0;
	cli->n_words = 0;
	while (cli->words[cli->n_words].text)
		cli->n_words++;
	script->next += cli->n_words + 1;
	return true;
}

void script_close(struct cli *cli, struct script *script)
{
	textfile_free(&script->file);
	free(script->words);
	cli->file = NULL;
	cli->words = NULL;
	cli->n_words = 0;
	cli->next = 0;
}
