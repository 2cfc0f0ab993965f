// SPDX-License-Identifier: GPL-2.0-or-later
/* mcdatad: the MCData media plane for short data, files and IP connectivity. */
#include <getopt.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>

#include "daemon/daemon.h"
#include "daemon/listener.h"
#include "daemon/loop.h"
#include "service/log.h"
#include "service/startup.h"

#define EXIT_USAGE 2
#define SETTING 's'

static const char usage[] =
	"Usage: mcdatad [OPTION...]\n"
	"\n"
	"  --config FILE       read this INI file; the other options win over it\n"
	"  --role ROLE         client, participating or controlling; the last two\n"
	"                      can both be given\n"
	"  --id URI            the MCData ID of a client's user\n"
	"  --listen ADDR:PORT  where peers connect\n"
	"  --address HOST      what goes into SDP, if not the listening address\n"
	"  --socket PATH       the control socket\n"
	"  --state-dir DIR     for the inbox, received files and the certificate\n"
	"  --allow-plaintext   permit MSRP without TLS\n"
	"  --log-level LEVEL   error, warning, notice, info or debug\n"
	"  --check             check the configuration, and exit\n"
	"  --help, --version\n"
	"\n"
	"Example: mcdatad --role client --id sip:a@example.org\n"
	"SIGHUP reloads the configuration. See also mcdatad(8).\n";

static const struct option options[] = {
	{ "config", required_argument, NULL, 'c' },
	{ "role", required_argument, NULL, SETTING },
	{ "id", required_argument, NULL, SETTING },
	{ "listen", required_argument, NULL, SETTING },
	{ "address", required_argument, NULL, SETTING },
	{ "socket", required_argument, NULL, SETTING },
	{ "state-dir", required_argument, NULL, SETTING },
	{ "allow-plaintext", no_argument, NULL, SETTING },
	{ "log-level", required_argument, NULL, SETTING },
	{ "check", no_argument, NULL, 'k' },
	{ "help", no_argument, NULL, 'h' },
	{ "version", no_argument, NULL, 'V' },
	{},
};

static void on_signal(int number, short what, void *arg)
{
	struct refusal r = {};

	if (number == SIGHUP)
		daemon_reload(&r);
	else
		event_base_loopbreak(loop);
}

static void serve(void)
{
	static const int numbers[] = { SIGHUP, SIGINT, SIGTERM };
	struct event *signals[ARRAY_SIZE(numbers)];
	sigset_t none;

	for (size_t i = 0; i < ARRAY_SIZE(numbers); i++) {
		signals[i] =
			must(evsignal_new(loop, numbers[i], on_signal, NULL));
		event_add(signals[i], NULL);
	}
	sigemptyset(&none);
	sigprocmask(SIG_SETMASK, &none, NULL);
	log_at(LOG_NOTICE, "ready: MSRP at %s port %u, control socket %s",
	       listener_host(), listener_port(), config->socket);
	tell_ready();
	event_base_dispatch(loop);
	for (size_t i = 0; i < ARRAY_SIZE(numbers); i++)
		event_free(signals[i]);
}

static bool run(const struct invocation *invocation, struct refusal *r)
{
	sigset_t hangup;
	bool ok;

	/* A reload that comes during the start waits for its handler. */
	sigemptyset(&hangup);
	sigaddset(&hangup, SIGHUP);
	sigprocmask(SIG_BLOCK, &hangup, NULL);
	signal(SIGPIPE, SIG_IGN);
	signal(SIGXFSZ, SIG_IGN);
	raise_file_limit();
	ok = daemon_start(invocation, r);
	if (ok)
		serve();
	daemon_stop();
	return ok;
}

/* Returns an exit status, or -1 to go on. */
static int parse(int argc, char **argv, struct invocation *inv,
		 struct override *list, bool *check)
{
	int option, index;

	while ((option = getopt_long(argc, argv, "h", options, &index)) >= 0 &&
	       option != '?') {
		if (option == 'h' || option == 'V')
			return fputs(option == 'h' ? usage :
						     "mcdatad " MCDATA_VERSION
						     "\n",
				     stdout) < 0;
		if (option == SETTING)
			list[inv->override_count++] = (struct override){
				options[index].name, optarg ? optarg : "yes"
			};
		else if (option == 'c')
			inv->config_path = optarg;
		else
			*check = true;
	}
	if (option < 0 && optind == argc && argc > 1)
		return -1;
	if (option < 0 && optind < argc)
		log_at(LOG_ERR, "unexpected argument \"%s\"", argv[optind]);
	fputs(usage, stderr);
	return EXIT_USAGE;
}

int main(int argc, char **argv)
{
	struct override *list = xzalloc(argc * sizeof(*list));
	struct invocation invocation = { .overrides = list };
	struct refusal r = {};
	bool check = false;
	int status = parse(argc, argv, &invocation, list, &check);

	if (status < 0)
		status = !(check ? daemon_check(&invocation, &r) :
				   run(&invocation, &r));
	if (r.code)
		log_at(LOG_ERR, "%s", r.text);
	else if (check && !status)
		puts("The configuration is valid.");
	free(list);
	return status;
}
