// SPDX-License-Identifier: GPL-2.0-or-later
#include "daemon.h"

#include <errno.h>
#include <stdlib.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

#include "common/paths.h"
#include "output.h"
#include "proto/utc.h"

#define READ_SIZE 65536

const char *daemon_socket_path(const struct cli *cli)
{
	const char *chosen = cli->socket ? cli->socket :
					   getenv("MCDATA_SOCKET");
	static char own[PATH_MAX];

	if (chosen)
		return chosen;
	default_control_socket(own);
	return access(own, F_OK) && !access(SYSTEM_CONTROL_SOCKET, F_OK) ?
		       SYSTEM_CONTROL_SOCKET :
		       own;
}

int daemon_try_open(struct cli *cli, struct daemon *d)
{
	struct sockaddr_un address = { .sun_family = AF_UNIX };
	const char *path = daemon_socket_path(cli);

	*d = (struct daemon){ .cli = cli, .fd = -1, .descriptor = -1 };
	if (strlen(path) >= sizeof(address.sun_path))
		return ENAMETOOLONG;
	memcpy(address.sun_path, path, strlen(path));
	d->fd = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0);
	return d->fd < 0 || connect(d->fd, (void *)&address, sizeof(address)) ?
		       errno :
		       0;
}

bool daemon_open(struct cli *cli, struct daemon *d)
{
	int err;

	*d = (struct daemon){ .cli = cli, .fd = -1, .descriptor = -1 };
	if (!cli_parsed(cli))
		return false;
	err = daemon_try_open(cli, d);
	if (err)
		cli_fail(cli, "cannot reach mcdatad at %s: %s; %s",
			 daemon_socket_path(cli), strerror(err),
			 err == EACCES ?
				 "run as its user, or join its socket-group" :
				 "start it, or give --socket");
	return !err;
}

void daemon_close(struct daemon *d)
{
	if (d->fd >= 0)
		close(d->fd);
	buf_free(&d->in);
}

static ssize_t send_some(struct daemon *d, struct span data)
{
	union {
		struct cmsghdr header;
		char space[CMSG_SPACE(sizeof(int))];
	} extra = { .header = { CMSG_LEN(sizeof(int)), SOL_SOCKET,
				SCM_RIGHTS } };
	struct iovec iov = { (void *)data.p, data.n };
	struct msghdr msg = { .msg_iov = &iov, .msg_iovlen = 1 };

	if (d->descriptor >= 0) {
		memcpy(CMSG_DATA(&extra.header), &d->descriptor, sizeof(int));
		msg.msg_control = &extra;
		msg.msg_controllen = sizeof(extra);
		d->descriptor = -1;
	}
	return sendmsg(d->fd, &msg, MSG_NOSIGNAL);
}

bool daemon_send(struct daemon *d, json_t *request)
{
	char *text = must(json_dumps(request, JSON_COMPACT));
	struct span rest = span_at(text, strlen(text) + 1);
	ssize_t n = 0;

	text[rest.n - 1] = '\n';
	while (!d->cli->status && rest.n && (n = send_some(d, rest)) > 0)
		rest = span_from(rest, n);
	/* A daemon that turned us away has left its reason to be read. */
	if (n < 0 && errno != EPIPE)
		cli_fail(d->cli, "cannot write to mcdatad: %s",
			 strerror(errno));
	free(text);
	json_decref(request);
	return !d->cli->status;
}

bool daemon_has_line(const struct daemon *d)
{
	return d->in.n && memchr(d->in.p, '\n', d->in.n);
}

static json_t *read_line(struct daemon *d)
{
	size_t scanned = 0;
	const char *end;
	json_t *json;

	while (!(end = memchr(buf_cstr(&d->in) + scanned, '\n',
			      d->in.n - scanned))) {
		ssize_t n = read(d->fd, buf_room(&d->in, READ_SIZE), READ_SIZE);

		if (n <= 0) {
			cli_fail(d->cli,
				 "mcdatad went away before it gave a result");
			return NULL;
		}
		scanned = d->in.n;
		d->in.n += n;
	}
	json = json_loadb(d->in.p, end - d->in.p, 0, NULL);
	buf_drop(&d->in, end + 1 - d->in.p);
	if (!json)
		cli_fail(d->cli, "the control socket does not speak JSON");
	return json;
}

json_t *daemon_read(struct daemon *d)
{
	json_t *json = read_line(d);
	int status = (int)json_integer_value(json_object_get(json, "status"));
	json_int_t code = json_integer_value(json_object_get(json, "warning"));
	char warning[40] = "";

	if (!json_is_false(json_object_get(json, "ok")))
		return json;
	if (code)
		snprintf(warning, sizeof(warning), ", warning %lld", code);
	if (!strcmp(member_text(json, "error"), "bad-request"))
		cli_usage(d->cli, "%s", member_text(json, "reason"));
	else if (!strcmp(member_text(json, "error"), "undelivered"))
		cli_fail(d->cli, "not delivered: %s (MSRP %d)",
			 member_text(json, "reason"), status);
	else if (!strcmp(member_text(json, "error"), "refused") && status)
		cli_fail(d->cli, "refused: %s (SIP %d%s)",
			 member_text(json, "reason"), status, warning);
	else
		cli_fail(d->cli, "%s", member_text(json, "reason"));
	json_decref(json);
	return NULL;
}

json_t *daemon_call(struct daemon *d, json_t *request)
{
	json_t *json = NULL;

	if (!daemon_send(d, request))
		return NULL;
	do {
		json_decref(json);
		json = daemon_read(d);
	} while (json_object_get(json, "event"));
	json_object_del(json, "ok");
	return json;
}

json_t *daemon_ask(struct cli *cli, json_t *request)
{
	struct daemon d;
	json_t *reply;

	daemon_open(cli, &d);
	reply = daemon_call(&d, request);
	daemon_close(&d);
	return reply;
}

void daemon_list(struct daemon *d, json_t *request, const char *name,
		 void (*fn)(struct cli *cli, json_t *item))
{
	for (bool more = true; more;) {
		json_t *reply = daemon_call(d, json_incref(request));
		json_t *list = json_object_get(reply, name),
		       *next = json_object_get(reply, "next");

		for (size_t i = 0; i < json_array_size(list); i++)
			fn(d->cli, json_array_get(list, i));
		more = next && !json_object_set(request, "after", next);
		json_decref(reply);
	}
	json_decref(request);
}

json_t *request_new(const char *command)
{
	return must(json_pack("{ss}", "command", command));
}

const char *member_text(const json_t *object, const char *name)
{
	const char *text = json_string_value(json_object_get(object, name));

	return text ? text : "";
}

bool member_is_date(const char *name)
{
	return !strcmp(name, "time") || !strcmp(name, "activation") ||
	       !strcmp(name, "expiry");
}

void member_print(struct cli *cli, const json_t *object, const char *name)
{
	const json_t *value = json_object_get(object, name);

	if (!value || json_is_false(value) ||
	    (json_is_array(value) && !json_array_size(value)))
		return;
	fprintf(cli->out, " %s%s", name, json_is_true(value) ? "" : " ");
	if (member_is_date(name))
		fputs(utc_format(json_integer_value(value)).text, cli->out);
	else if (json_is_number(value))
		fprintf(cli->out, "%.15g", json_number_value(value));
	output_text(cli->out, member_text(object, name));
	for (size_t i = 0; i < json_array_size(value); i++) {
		const char *item = json_string_value(json_array_get(value, i));

		fputs(i ? "," : "", cli->out);
		output_text(cli->out, item ? item : "?");
	}
}
