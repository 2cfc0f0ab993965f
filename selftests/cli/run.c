// SPDX-License-Identifier: GPL-2.0-or-later
#include "run.h"

#include <stdarg.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#include "../../tools/cli/command.h"

char *run_out, *run_err;

void run_begin(struct cli *cli)
{
	static size_t out_len, err_len;

	free(run_out);
	free(run_err);
	cli_init(cli);
	cli->out = open_memstream(&run_out, &out_len);
	cli->err = open_memstream(&run_err, &err_len);
}

int run_end(struct cli *cli)
{
	int status = cli_finish(cli);

	fclose(cli->out);
	fclose(cli->err);
	return status;
}

int run(const char *format, ...)
{
	struct word *words = NULL;
	struct cli cli;
	va_list ap;
	char *line;

	va_start(ap, format);
	if (vasprintf(&line, format, ap) < 0)
		abort();
	va_end(ap);
	run_begin(&cli);
	for (char *at = strtok(line, " "); at; at = strtok(NULL, " ")) {
		words = xgrow(words, cli.n_words, sizeof(*words));
		words[cli.n_words++] = (struct word){ .text = at };
	}
	cli.words = words;
	command_run(&cli);
	free(words);
	free(line);
	return run_end(&cli);
}

const char *run_file(const void *data, size_t len)
{
	static char path[32];
	static int fd = -1;

	if (fd < 0)
		fd = memfd_create("test", MFD_CLOEXEC);
	if (ftruncate(fd, 0) || pwrite(fd, data, len, 0) != (ssize_t)len)
		abort();
	snprintf(path, sizeof(path), "/proc/self/fd/%d", fd);
	return path;
}
