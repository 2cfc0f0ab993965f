// SPDX-License-Identifier: GPL-2.0-or-later
#include "cli.h"

#include <errno.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>

#include "args.h"
#include "device.h"
#include "output.h"

static const char *const module_advice[] = {
	"Load it with \"modprobe mcdata\", as root.",
	"If that finds no module, build and install it for the running kernel.",
	"If it says \"Key was rejected by service\", Secure Boot wants the signing key",
	"enrolled: run \"mokutil --import /var/lib/dkms/mok.pub\" and reboot.",
};

void cli_init(struct cli *cli)
{
	*cli = (struct cli){ .out = stdout, .err = stderr };
}

int cli_finish(struct cli *cli)
{
	cli_flush(cli);
	mcdata_close(cli->kernel);
	cli->kernel = NULL;
	device_forget_all(cli);
	return cli->status;
}

static __printf(2, 0) void say(struct cli *cli, const char *format, va_list ap)
{
	char text[1024];

	vsnprintf(text, sizeof(text), format, ap);
	fflush(cli->out);
	fputs("mcdata: ", cli->err);
	if (cli->file) {
		output_text(cli->err, cli->file);
		if (cli->line)
			fprintf(cli->err, ": line %u", cli->line);
		fputs(": ", cli->err);
	}
	output_text(cli->err, text);
	fputc('\n', cli->err);
}

void cli_fail(struct cli *cli, const char *format, ...)
{
	va_list ap;

	if (cli->status)
		return;
	cli->status = CLI_FAILED;
	va_start(ap, format);
	say(cli, format, ap);
	va_end(ap);
}

void cli_usage(struct cli *cli, const char *format, ...)
{
	va_list ap;

	if (cli->status)
		return;
	cli->status = CLI_USAGE;
	va_start(ap, format);
	say(cli, format, ap);
	va_end(ap);
}

void cli_note(struct cli *cli, const char *format, ...)
{
	va_list ap;

	va_start(ap, format);
	say(cli, format, ap);
	va_end(ap);
}

bool cli_parsed(struct cli *cli)
{
	args_end(cli);
	/*
	 * Reported last: a wrong word is the same error on any host, and without
	 * the module there can be no mcdata device.
	 */
	if (cli->missing_device.text && !cli->status && cli_connect(cli)) {
		cli->line = cli->missing_device.line;
		cli_fail(cli, "there is no device \"%s\"; see \"ip link\"",
			 args_shown(cli->missing_device.text));
	}
	return !cli->status && !cli->check_only;
}

bool cli_connect(struct cli *cli)
{
	return cli->kernel ||
	       cli_result(cli, mcdata_open(&cli->kernel), NULL, NULL);
}

bool cli_ready(struct cli *cli)
{
	return cli_parsed(cli) && cli_connect(cli);
}

bool cli_result(struct cli *cli, int err, const char *noun, const char *name)
{
	const char *text;

	if (err >= 0 || cli->status)
		return !cli->status;
	text = mcdata_strerror(cli->kernel, err);
	if (noun && name)
		cli_fail(cli, "%s %s: %s", noun, name, text);
	else
		cli_fail(cli, "%s", text);

	/* The kernel has other uses for these codes, and then it says so. */
	if ((err != -EPERM && err != -EPROTONOSUPPORT) ||
	    strcmp(text, mcdata_strerror(NULL, err)))
		return false;
	if (err == -EPERM)
		fputs("Run the command as root, for example with sudo.\n",
		      cli->err);
	if (err == -EPROTONOSUPPORT) {
		for (size_t i = 0; i < ARRAY_SIZE(module_advice); i++)
			fprintf(cli->err, "%s\n", module_advice[i]);
	}
	return false;
}

bool cli_flush(struct cli *cli)
{
	if (fflush(cli->out))
		cli_fail(cli, "cannot write the output: %s", strerror(errno));
	else if (ferror(cli->out))
		cli_fail(cli, "cannot write the output");
	return !cli->status;
}

bool cli_use_stdin(struct cli *cli)
{
	if (cli->stdin_used)
		cli_usage(cli, "standard input is already in use; name a file");
	cli->stdin_used = true;
	return !cli->status;
}
