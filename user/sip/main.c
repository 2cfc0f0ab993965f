// SPDX-License-Identifier: GPL-2.0-or-later
/* mcdata-sipd: SIP for mcdatad. */
#include <getopt.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/resource.h>
#include <sys/signalfd.h>
#include <unistd.h>

#include "service/log.h"
#include "service/startup.h"
#include "sip/loop.h"
#include "sip/stack.h"

#define EXIT_USAGE 2

static const char usage[] =
	"Usage: mcdata-sipd --config FILE [OPTION...]\n"
	"\n"
	"  --config FILE      the INI file that mcdatad reads, with a [sip] section\n"
	"  --socket PATH      mcdatad's control socket, if not that of the file\n"
	"  --log-level LEVEL  error, warning, notice, info or debug\n"
	"  --check            check the configuration, and exit\n"
	"  --help, --version\n"
	"\n"
	"SIGHUP reloads the configuration. See also mcdata-sipd(8).\n";

static const struct option options[] = {
	{ "config", required_argument, NULL, 'c' },
	{ "socket", required_argument, NULL, 's' },
	{ "log-level", required_argument, NULL, 'l' },
	{ "check", no_argument, NULL, 'k' },
	{ "help", no_argument, NULL, 'h' },
	{ "version", no_argument, NULL, 'V' },
	{},
};

static int signal_fd;

static void on_signal(void)
{
	struct signalfd_siginfo info;

	if (read(signal_fd, &info, sizeof(info)) != sizeof(info))
		return;
	if (info.ssi_signo == SIGHUP)
		stack_reload();
	else
		su_root_break(loop);
}

static void run(const struct invocation *invocation, struct refusal *r)
{
	struct watch signals = {};
	sigset_t set;

	sigemptyset(&set);
	sigaddset(&set, SIGHUP);
	sigaddset(&set, SIGINT);
	sigaddset(&set, SIGTERM);
	sigprocmask(SIG_BLOCK, &set, NULL);
	signal(SIGPIPE, SIG_IGN);
	signal_fd = signalfd(-1, &set, SFD_NONBLOCK | SFD_CLOEXEC);
	if (signal_fd < 0) {
		deny(r, "failed", "signalfd: %m");
		return;
	}
	raise_file_limit();
	/* A core dump would have the password and the key of TLS. */
	setrlimit(RLIMIT_CORE, &(struct rlimit){});
	loop_start();
	watch_start(&signals, signal_fd, on_signal);
	if (stack_start(invocation, r))
		su_root_run(loop);
	stack_stop();
	watch_stop(&signals);
	loop_stop();
}

/* Returns an exit status, or -1 to go on. */
static int parse(int argc, char **argv, struct invocation *inv, bool *check)
{
	int option;

	while ((option = getopt_long(argc, argv, "h", options, NULL)) >= 0) {
		switch (option) {
		case 'c':
			inv->config_path = optarg;
			break;
		case 's':
			inv->socket = optarg;
			break;
		case 'l':
			inv->log_level = optarg;
			break;
		case 'k':
			*check = true;
			break;
		case 'h':
			return fputs(usage, stdout) < 0;
		case 'V':
			return puts("mcdata-sipd " MCDATA_VERSION) < 0;
		default:
			fputs(usage, stderr);
			return EXIT_USAGE;
		}
	}
	if (optind == argc && inv->config_path)
		return -1;
	fputs(usage, stderr);
	return EXIT_USAGE;
}

int main(int argc, char **argv)
{
	struct invocation invocation = {};
	struct refusal r = {};
	bool check = false;
	int status = parse(argc, argv, &invocation, &check);

	if (status >= 0)
		return status;
	if (check)
		config_free(stack_configure(&invocation, &r));
	else
		run(&invocation, &r);
	if (r.code)
		log_at(LOG_ERR, "%s", r.text);
	else if (check)
		puts("The configuration is valid.");
	return r.code ? EXIT_FAILURE : EXIT_SUCCESS;
}
