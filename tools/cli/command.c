// SPDX-License-Identifier: GPL-2.0-or-later
#include "command.h"

#include <string.h>

#include "args.h"

#define VERBS_MAX 32
#define PATH_SIZE 64

static const char top_help[] =
	"\n"
	"With no command, mcdata gives an overview. \"mcdata help tunnel add\" explains\n"
	"one command. --json gives output for scripts; --version gives the version.\n"
	"--socket PATH names the control socket, for the commands that use mcdatad.\n"
	"Exit status: 0 done, 1 failed, 2 wrong usage. See also mcdata(8).\n";

static void print_usage(struct cli *cli, const struct command *command,
			const char *path)
{
	if (command->verbs) {
		for (const struct command *v = command->verbs; v->name; v++) {
			char longer[PATH_SIZE];

			snprintf(longer, sizeof(longer), "%s %s", path,
				 v->name);
			print_usage(cli, v, longer);
		}
		return;
	}
	fprintf(cli->out, "  %s%s", path, command->usage ? " " : "");
	for (const char *at = command->usage; at && *at; at++) {
		fputc(*at, cli->out);
		if (*at == '\n')
			fputs("        ", cli->out);
	}
	fputs(command->flags & COMMAND_JSON ? " [--json]\n" : "\n", cli->out);
}

static void print_summaries(struct cli *cli, const struct command *table)
{
	fputc('\n', cli->out);
	for (; table->name; table++)
		fprintf(cli->out, "  %-10s %s\n", table->name, table->summary);
}

/* @trail leads from the top, which is NULL, to the command at @depth. */
static void print_help(struct cli *cli, const struct command *const *trail,
		       size_t depth)
{
	const struct command *command = trail[depth];
	char path[PATH_SIZE] = "mcdata";

	if (!command) {
		fputs("Usage: mcdata [OPTION...] [COMMAND [WORD...]]\n",
		      cli->out);
		print_summaries(cli, commands);
		fputs(top_help, cli->out);
		return;
	}
	for (size_t i = 1; i <= depth; i++)
		snprintf(path + strlen(path), sizeof(path) - strlen(path),
			 " %s", trail[i]->name);
	fprintf(cli->out, "%s.\n\nUsage:\n", command->summary);
	print_usage(cli, command, path);
	if (command->verbs)
		print_summaries(cli, command->verbs);
	if (command->help)
		fprintf(cli->out, "\n%s", command->help);
}

static bool is_help(const char *word)
{
	return !strcmp(word, "--help") || !strcmp(word, "-h");
}

/* Take the options that any command has out of the words, up to a "--". */
static void take_options(struct cli *cli, bool *help, bool *literal)
{
	size_t kept = cli->next;

	for (size_t i = cli->next; i < cli->n_words; i++) {
		const char *word = cli->words[i].text;

		if (*word != '-' || *literal || cli->words[i].quoted)
			cli->words[kept++] = cli->words[i];
		else if (!strcmp(word, "--"))
			*literal = true;
		else if (!strcmp(word, "--json") || !strcmp(word, "-j"))
			cli->json = true;
		else if (is_help(word) && !cli->file)
			*help = true;
		else if (!strncmp(word, "--socket=", strlen("--socket=")))
			cli->socket = word + strlen("--socket=");
		else if (!strcmp(word, "--socket") && i + 1 < cli->n_words)
			cli->socket = cli->words[++i].text;
		else if (!strcmp(word, "--socket"))
			cli_usage(cli, "after \"--socket\", expected a path");
		else
			cli->words[kept++] = cli->words[i];
	}
	cli->n_words = kept;
}

static const struct command *find(struct cli *cli, const struct command *table)
{
	const char *choices[VERBS_MAX + 2];
	size_t n;

	for (n = 0; table[n].name && n < VERBS_MAX; n++) {
		if (args_accept(cli, table[n].name))
			return &table[n];
		choices[n] = table[n].name;
	}
	choices[n++] = cli->file ? NULL : "help";
	choices[n] = NULL;
	if (args_more(cli)) {
		args_next(cli);
		args_wrong_word(cli, choices);
		return NULL;
	}
	for (; table->name; table++) {
		if (table->flags & COMMAND_DEFAULT)
			return table;
	}
	args_choice(cli, choices);
	return NULL;
}

void command_run(struct cli *cli)
{
	const struct command *trail[4] = {}, *table = commands, *command = NULL;
	bool help = false, literal = false;
	size_t depth = 0;

	take_options(cli, &help, &literal);
	if (cli->status)
		return;
	while (table && depth + 1 < ARRAY_SIZE(trail)) {
		if (!cli->file && args_accept(cli, "help"))
			help = true;
		if (help && !args_more(cli))
			break;
		command = find(cli, table);
		if (!command)
			return;
		trail[++depth] = command;
		table = command->verbs;
	}
	/* After "--", "help" is a name like any other. */
	if (!cli->file && !literal && cli->next + 1 == cli->n_words &&
	    args_accept(cli, "help"))
		help = true;

	if (help || !command)
		print_help(cli, trail, depth);
	else if (cli->file && !(command->flags & COMMAND_BATCH))
		cli_usage(cli, "\"%s\" cannot be used in a batch",
			  command->name);
	else if (cli->json && !(command->flags & COMMAND_JSON))
		cli_usage(cli, "\"%s\" has no --json", command->name);
	else
		command->run(cli);
}
