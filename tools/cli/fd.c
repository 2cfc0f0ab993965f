// SPDX-License-Identifier: GPL-2.0-or-later
/* mcdata fd: sending a file, with progress, until it is done or interrupted. */
#include <poll.h>
#include <signal.h>
#include <sys/signalfd.h>
#include <unistd.h>

#include "args.h"
#include "daemon_verbs.h"
#include "daemon_words.h"
#include "output.h"

#define MIB 1048576.0

static const struct keyword keywords[] = {
	{ "progress", WORD_OWN, NULL },
	{ "name", WORD_TEXT, NULL },
	{ "type", WORD_TEXT, NULL },
	{ "report", WORD_TEXT, NULL },
	{},
};

struct transfer {
	struct daemon daemon;
	char session[64]; /* "" until the daemon has begun */
	bool interrupted, cancelled, progress, mid_line;
};

static void show_progress(struct transfer *t, const json_t *event)
{
	double done = json_number_value(json_object_get(event, "done"));
	double size = json_number_value(json_object_get(event, "size"));

	t->mid_line = isatty(STDERR_FILENO) && done < size;
	fprintf(t->daemon.cli->err, "%3d%%  %.1f of %.1f MiB%c",
		done < size ? (int)(100 * done / size) : 100, done / MIB,
		size / MIB, t->mid_line ? '\r' : '\n');
	fflush(t->daemon.cli->err);
}

static void take_event(struct transfer *t, const json_t *event)
{
	const char *session = member_text(event, "session");

	if (!strcmp(member_text(event, "event"), "sending"))
		snprintf(t->session, sizeof(t->session), "%s", session);
	else if (t->progress && !strcmp(session, t->session))
		show_progress(t, event);
}

/* The second signal does what it always does. */
static void await_line(struct transfer *t, int signals, const sigset_t *set)
{
	struct pollfd fds[] = { { t->daemon.fd, POLLIN, 0 },
				{ signals, POLLIN, 0 } };
	struct signalfd_siginfo info;

	do {
		if (t->interrupted && !t->cancelled && *t->session) {
			daemon_send(&t->daemon,
				    json_pack("{ssssss}", "command", "cancel",
					      "id", "cancel", "session",
					      t->session));
			t->cancelled = true;
		}
		if (daemon_has_line(&t->daemon) ||
		    poll(fds, ARRAY_SIZE(fds), -1) < 0)
			return;
		if (fds[1].revents && read(signals, &info, sizeof(info)) > 0) {
			t->interrupted = true;
			sigprocmask(SIG_UNBLOCK, set, NULL);
		}
	} while (!fds[0].revents);
}

static json_t *follow(struct transfer *t, json_t *request)
{
	json_t *json = NULL;
	sigset_t set;
	int signals;

	sigemptyset(&set);
	sigaddset(&set, SIGINT);
	sigaddset(&set, SIGTERM);
	sigaddset(&set, SIGHUP);
	signals = signalfd(-1, &set, SFD_CLOEXEC);
	if (signals >= 0)
		sigprocmask(SIG_BLOCK, &set, NULL);
	for (bool going = daemon_send(&t->daemon, request); going;) {
		json_decref(json);
		await_line(t, signals, &set);
		if (t->mid_line)
			fputs("\033[K", t->daemon.cli->err);
		json = daemon_read(&t->daemon);
		going = json_object_get(json, "event") ||
			json_object_get(json, "id");
		if (json_object_get(json, "event"))
			take_event(t, json);
	}
	sigprocmask(SIG_UNBLOCK, &set, NULL);
	if (signals >= 0)
		close(signals);
	return json;
}

static void send_file(struct cli *cli)
{
	json_t *request = request_new("send"), *reply;
	struct transfer t = {};
	int file;

	words_target(cli, request);
	file = words_file(cli, request);
	t.progress = isatty(STDERR_FILENO);
	while (words_take(cli, keywords, request))
		t.progress = true;
	daemon_open(cli, &t.daemon);
	json_decref(daemon_call(&t.daemon,
				json_pack("{ss s[s]}", "command", "subscribe",
					  "events", "progress")));
	t.daemon.descriptor = file;
	reply = follow(&t, request);
	json_object_del(reply, "ok");
	if (reply && cli->json)
		output_json_line(cli, json_incref(reply));
	else if (reply)
		fprintf(cli->out, "sent %lld octets\n",
			json_integer_value(json_object_get(reply, "size")));
	json_decref(reply);
	daemon_close(&t.daemon);
	if (file >= 0)
		close(file);
}

const struct command fd_verbs[] = {
	{
		.name = "send",
		.run = send_file,
		.flags = COMMAND_JSON,
		.usage =
			"TARGET FILE [progress] [name NAME] [type TYPE] [report delivery]",
		.summary =
			"Send a file, and wait until it is stored and checked",
		.help = "TARGET is the URI of a user or group, or a session that offers FILE already.\n"
			"Progress is shown on a terminal, or on request. Ctrl-C aborts the transfer.\n",
	},
	{},
};
