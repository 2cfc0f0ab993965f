// SPDX-License-Identifier: GPL-2.0-or-later
/* mcdata session and mcdata ipcon: by name, or with SDP by hand. */
#include <unistd.h>

#include "args.h"
#include "common/textfile.h"
#include "daemon_verbs.h"
#include "daemon_words.h"
#include "output.h"
#include "proto/sdp.h"
#include "watch.h"

static const struct keyword keywords[] = {
	{ "to", WORD_TEXT, NULL },
	{ "from", WORD_TEXT, NULL },
	{ "peer", WORD_TEXT, NULL },
	{ "group", WORD_TEXT, NULL },
	{ "service", WORD_TEXT, NULL },
	{ "join", WORD_TEXT, NULL },
	{ "side", WORD_TEXT, NULL },
	{ "address", WORD_TEXT, NULL },
	{ "transport", WORD_TEXT, NULL },
	{ "setup", WORD_TEXT, NULL },
	{ "attribute", WORD_ITEM, "attributes" },
	{ "file", WORD_OWN, NULL },
	{ "name", WORD_TEXT, NULL },
	{ "type", WORD_TEXT, NULL },
	{ "report", WORD_TEXT, NULL },
	{ "signalling", WORD_TEXT, NULL },
	{ "encap", WORD_TEXT, NULL },
	{ "allow", WORD_LIST, NULL },
	{ "inner", WORD_LIST, NULL },
	{ "noroutes", WORD_OWN, NULL },
	{ "dscp", WORD_NUMBER, NULL },
	{ "rx-limit", WORD_SIZE, NULL },
	{ "tx-limit", WORD_SIZE, NULL },
	{ "time-limit", WORD_SECONDS, NULL },
	{ "idle-timeout", WORD_SECONDS, NULL },
	{ "linger", WORD_FLAG, NULL },
	{},
};

static void read_sdp(struct cli *cli, json_t *request)
{
	struct textfile file;

	if (!cli_parsed(cli) || !cli_use_stdin(cli))
		return;
	if (textfile_read(&file, "-", 4 * SDP_SIZE_MAX)) {
		cli_fail(cli, "standard input: %s", file.error);
		return;
	}
	json_object_set_new(request, "sdp", json_stringn(file.text, file.len));
	textfile_free(&file);
}

static void print_session(struct cli *cli, json_t *session)
{
	static const char *const members[] = {
		"peer",	  "alias",	     "group",	  "call",
		"side",	  "pre-established", "transport", "connection",
		"queued", "encap",	     "remote",	  "dev",
		"tunnel", "inner",	     "allow",	  "relay",
		"leg-id",
	};

	if (cli->json) {
		output_json_item(cli, json_incref(session));
		return;
	}
	fprintf(cli->out, "%s %s %s", member_text(session, "session"),
		member_text(session, "service"), member_text(session, "state"));
	for (size_t i = 0; i < ARRAY_SIZE(members); i++)
		member_print(cli, session, members[i]);
	fputc('\n', cli->out);
}

/* Returns the descriptor of the file that they name, or -1. */
static int take_words(struct cli *cli, json_t *request)
{
	int file = -1;

	for (const char *word; (word = words_take(cli, keywords, request));) {
		if (!strcmp(word, "noroutes"))
			json_object_set_new(request, "routes", json_false());
		else if (file >= 0)
			cli_usage(cli, "a session carries one file");
		else
			file = words_file(cli, request);
	}
	return file;
}

/* Takes the other words, sends @request, and prints the SDP that comes back. */
static void run(struct cli *cli, json_t *request, bool with_sdp)
{
	bool connects = !strcmp(member_text(request, "command"), "connect");
	int file = take_words(cli, request);
	struct daemon d;
	json_t *reply;

	if (with_sdp)
		read_sdp(cli, request);
	daemon_open(cli, &d);
	d.descriptor = file;
	reply = daemon_call(&d, request);
	if (reply && cli->json) {
		output_json_line(cli, json_incref(reply));
	} else if (json_object_get(reply, "sdp")) {
		fputs(member_text(reply, "sdp"), cli->out);
		cli_note(cli, "session %s", member_text(reply, "session"));
	} else if (reply && connects) {
		print_session(cli, reply);
	}
	json_decref(reply);
	daemon_close(&d);
	if (file >= 0)
		close(file);
}

static json_t *about_session(struct cli *cli, const char *command)
{
	json_t *request = request_new(command);

	json_object_set_new(request, "session", words_text(cli, "a session"));
	return request;
}

static void offer(struct cli *cli)
{
	static const char *const services[] = {
		"sds", "sds-session", "fd", "ipcon", "pre-established", NULL
	};
	json_t *request = request_new("offer");

	for (size_t i = 0; services[i] && !json_object_get(request, "service");
	     i++)
		if (args_accept(cli, services[i]))
			json_object_set_new(request, "service",
					    json_string(services[i]));
	run(cli, request, false);
}

static void answer(struct cli *cli)
{
	run(cli, request_new("answer"), true);
}

static void accept_answer(struct cli *cli)
{
	run(cli, about_session(cli, "accept"), true);
}

static void attach(struct cli *cli)
{
	run(cli, about_session(cli, "attach"), false);
}

static void detach(struct cli *cli)
{
	run(cli, about_session(cli, "detach"), false);
}

static void close_session(struct cli *cli)
{
	run(cli, about_session(cli, "close"), false);
}

static void print_ipcon(struct cli *cli, json_t *session)
{
	if (!strcmp(member_text(session, "service"), "ipcon"))
		print_session(cli, session);
}

static void list(struct cli *cli,
		 void (*print)(struct cli *cli, json_t *session))
{
	json_t *request = args_more(cli) ? about_session(cli, "sessions") :
					   request_new("sessions");
	struct daemon d;

	daemon_open(cli, &d);
	daemon_list(&d, request, "sessions", print);
	if (!cli->status)
		output_json_end(cli);
	daemon_close(&d);
}

static void show(struct cli *cli)
{
	list(cli, print_session);
}

static void show_ipcon(struct cli *cli)
{
	list(cli, print_ipcon);
}

static void offer_ipcon(struct cli *cli)
{
	json_t *request = request_new("offer");

	json_object_set_new(request, "service", json_string("ipcon"));
	run(cli, request, false);
}

static void by_name(struct cli *cli, const char *command, const char *service)
{
	json_t *request = request_new(command);

	json_object_set_new(request, "service", json_string(service));
	json_object_set_new(request, "to", words_text(cli, "a URI"));
	run(cli, request, false);
}

static void connect_sds(struct cli *cli)
{
	by_name(cli, "connect", "sds-session");
}

static void disconnect_sds(struct cli *cli)
{
	by_name(cli, "disconnect", "sds-session");
}

static void connect_ipcon(struct cli *cli)
{
	by_name(cli, "connect", "ipcon");
}

static void disconnect_ipcon(struct cli *cli)
{
	by_name(cli, "disconnect", "ipcon");
}

static void monitor(struct cli *cli)
{
	struct watch watch;
	struct daemon d;

	watch_parse(cli, &watch, NULL);
	daemon_open(cli, &d);
	json_decref(daemon_call(&d, request_new("subscribe")));
	while (!cli->status && !watch_is_done(&watch) &&
	       (daemon_has_line(&d) ||
		watch_wait(cli, &watch, d.fd, "events"))) {
		json_t *event = daemon_read(&d);

		if (event)
			output_json_line(cli, event);
		watch.seen++;
		cli_flush(cli);
	}
	daemon_close(&d);
}

#define SERVER_HELP                                                               \
	"At a server, \"join ID\" puts the session in the call of another, and\n" \
	"\"side server\" says that its peer is a server too.\n"
#define IPCON_WORDS                                                     \
	"[allow PREFIX[,...]] [inner ADDR[,...]] [noroutes] [dscp N]\n" \
	"[rx-limit SIZE] [tx-limit SIZE]\n"                             \
	"[time-limit TIME] [idle-timeout TIME]"

const struct command session_verbs[] = {
	{
		.name = "show",
		.run = show,
		.flags = COMMAND_JSON | COMMAND_DEFAULT,
		.usage = "[ID]",
		.summary = "List the sessions",
	},
	{
		.name = "connect",
		.run = connect_sds,
		.flags = COMMAND_JSON,
		.usage = "URI",
		.summary = "Set up an SDS session with a user or group, by SIP",
	},
	{
		.name = "disconnect",
		.run = disconnect_sds,
		.usage = "URI",
		.summary = "End the SDS session with a user or group",
	},
	{
		.name = "offer",
		.run = offer,
		.flags = COMMAND_JSON,
		.usage =
			"{sds | sds-session | fd | pre-established}\n"
			"{to URI | group URI} [join ID] [side server] [address HOST]\n"
			"[transport tls|tcp] [attribute TEXT]\n"
			"[file FILE [name NAME] [type TYPE] [report delivery]]",
		.summary = "Make a session, and print its SDP offer",
		.help = "The ID of the session goes to standard error. \"sds\" is for one message.\n" SERVER_HELP,
	},
	{
		.name = "answer",
		.run = answer,
		.flags = COMMAND_JSON,
		.usage =
			"from URI [group URI] [join ID] [side server]\n"
			"[service pre-established] [setup active|passive] [signalling BASE64]\n"
			"< OFFER",
		.summary = "Take an SDP offer, and print the answer",
		.help = "The ID of the session goes to standard error.\n" SERVER_HELP,
	},
	{
		.name = "accept",
		.run = accept_answer,
		.flags = COMMAND_JSON,
		.usage = "ID < ANSWER",
		.summary = "Take the SDP answer to an offer",
	},
	{
		.name = "attach",
		.run = attach,
		.flags = COMMAND_JSON,
		.usage = "ID [peer URI | group URI] [join ID]",
		.summary = "Start a communication on a pre-established session",
	},
	{
		.name = "detach",
		.run = detach,
		.usage = "ID",
		.summary = "End that communication, and keep the session",
	},
	{
		.name = "close",
		.run = close_session,
		.usage = "ID [linger]",
		.summary =
			"End a session; with linger, once its queue is empty",
	},
	{
		.name = "monitor",
		.run = monitor,
		.flags = COMMAND_JSON,
		.usage = "[count N] [timeout TIME]",
		.summary = "Print the daemon's events, as JSON lines",
	},
	{},
};

const struct command ipcon_verbs[] = {
	{
		.name = "show",
		.run = show_ipcon,
		.flags = COMMAND_JSON | COMMAND_DEFAULT,
		.usage = "[ID]",
		.summary =
			"List the IPcon sessions, with their tunnels or relays",
	},
	{
		.name = "connect",
		.run = connect_ipcon,
		.flags = COMMAND_JSON,
		.usage = "URI [encap udp|gre] [address ADDR]\n" IPCON_WORDS,
		.summary =
			"Set up IP connectivity with a user or group, by SIP",
		.help = "Without allow, the prefixes and limits are those of [peer URI] in mcdatad's\n"
			"configuration. A session that exists is shown, and left as it is.\n",
	},
	{
		.name = "disconnect",
		.run = disconnect_ipcon,
		.usage = "URI",
		.summary = "End IP connectivity with a user or group",
	},
	{
		.name = "offer",
		.run = offer_ipcon,
		.flags = COMMAND_JSON,
		.usage = "to URI [encap udp|gre] [address ADDR]\n" IPCON_WORDS,
		.summary = "Make an IPcon session, and print its SDP offer",
		.help = "allow names the prefixes behind the peer, and inner our own addresses; a server\n"
			"takes neither.\n" SERVER_HELP,
	},
	{
		.name = "answer",
		.run = answer,
		.flags = COMMAND_JSON,
		.usage = "from URI [address ADDR]\n" IPCON_WORDS "\n< OFFER",
		.summary =
			"Take an SDP offer, set up the kernel, and print the answer",
	},
	{
		.name = "accept",
		.run = accept_answer,
		.flags = COMMAND_JSON,
		.usage = "ID < ANSWER",
		.summary = "Take the SDP answer, and set up the kernel",
	},
	{
		.name = "close",
		.run = close_session,
		.usage = "ID",
		.summary = "End a session, and remove what it set up",
	},
	{},
};
