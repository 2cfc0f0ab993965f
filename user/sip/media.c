// SPDX-License-Identifier: GPL-2.0-or-later
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/queue.h>
#include <sys/un.h>
#include <unistd.h>

#include "proto/text.h"
#include "service/config.h"
#include "service/json_line.h"
#include "service/log.h"
#include "sip/loop.h"
#include "sip/media.h"

#define RETRY_MS 200
#define READ_SIZE 65536
/* Of what mcdatad has not read, and of one line from it. */
#define BACKLOG_MAX (64 << 20)

struct question {
	json_int_t id;
	void (*done)(const json_t *reply, void *arg);
	void *arg;

	TAILQ_ENTRY(question) entry;
};

TAILQ_HEAD(questions, question);

static struct {
	int fd;
	struct watch watch;
	struct buf in, out;
	size_t sent; /* of out */
	bool blocked;
	json_int_t last_id;
	struct questions asked, failed;
	struct timer retry, failing, flushing;
	char complaint[200]; /* the last one, which is not repeated */
	const struct media_event *events;
	void (*changed)(bool up);
} media = {
	.fd = -1,
	.asked = TAILQ_HEAD_INITIALIZER(media.asked),
	.failed = TAILQ_HEAD_INITIALIZER(media.failed),
};

static void conclude(struct questions *list, struct question *q,
		     const json_t *reply)
{
	TAILQ_REMOVE(list, q, entry);
	q->done(reply, q->arg);
	free(q);
}

static void fail_questions(void *arg)
{
	json_t *reply = json_pack("{s:b,s:s,s:s}", "ok", false, "error",
				  "unavailable", "reason",
				  "mcdatad is not running");
	struct question *q;

	while ((q = TAILQ_FIRST(&media.failed)))
		conclude(&media.failed, q, reply);
	json_decref(reply);
}

static void disconnect(void)
{
	watch_stop(&media.watch);
	timer_stop(&media.flushing);
	if (media.fd >= 0)
		close(media.fd);
	media.fd = -1;
	media.sent = 0;
	media.blocked = false;
	buf_free(&media.out);
	TAILQ_CONCAT(&media.failed, &media.asked, entry);
	timer_set(&media.failing, 0, fail_questions, NULL);
}

static void flush(void *arg)
{
	ssize_t n = send(media.fd, media.out.p + media.sent,
			 media.out.n - media.sent, MSG_NOSIGNAL);
	bool blocked;

	/* A broken connection shows when it is read. */
	media.sent += n > 0 ? n : 0;
	if (media.sent > media.out.n / 2) {
		media.out.n -= media.sent;
		memmove(media.out.p, media.out.p + media.sent, media.out.n);
		media.sent = 0;
	}
	blocked = media.out.n;
	if (blocked != media.blocked)
		su_root_eventmask(loop, media.watch.index, media.fd,
				  SU_WAIT_IN | (blocked ? SU_WAIT_OUT : 0));
	media.blocked = blocked;
}

static void dispatch(const json_t *line)
{
	json_int_t id = json_integer_value(json_object_get(line, "id"));
	const char *name = member_text(line, "event");
	struct question *q;

	for (const struct media_event *e = media.events; name && e->name; e++)
		if (!strcmp(name, e->name))
			e->handle(line);
	if (!id && member_text(line, "error"))
		log_at(LOG_DEBUG, "mcdatad: %s", member_text(line, "reason"));
	if (name || !id)
		return;
	TAILQ_FOREACH(q, &media.asked, entry)
		if (q->id == id)
			break;
	if (q)
		conclude(&media.asked, q, line);
}

/* @fresh octets have been added to what had no line end. */
static void take_lines(size_t fresh)
{
	const char *from = media.in.p + media.in.n - fresh;
	const char *start = media.in.p, *end = start + media.in.n, *stop;

	while (media.fd >= 0 && (stop = memchr(from, '\n', end - from))) {
		json_t *line = json_line_read(span_at(start, stop - start),
					      JSON_ALLOW_NUL, NULL);

		dispatch(line);
		json_decref(line);
		start = stop + 1;
		from = start;
	}
	media.in.n = end - start;
	memmove(media.in.p, start, media.in.n);
}

static void on_ready(void)
{
	ssize_t n;

	if (media.blocked)
		flush(NULL);
	n = read(media.fd, buf_room(&media.in, READ_SIZE), READ_SIZE);
	if (n < 0 && (errno == EAGAIN || errno == EINTR))
		return;
	if (n <= 0 || media.in.n > BACKLOG_MAX) {
		media_retry("the connection has ended");
		return;
	}
	media.in.n += n;
	take_lines(n);
}

static void subscribe(void)
{
	json_t *names = json_array();

	for (const struct media_event *e = media.events; e->name; e++)
		json_array_append_new(names, json_string(e->name));
	media_tell("subscribe", json_pack("{s:o}", "events", names));
}

static void dial(void *arg)
{
	struct sockaddr_un to = { .sun_family = AF_UNIX };
	int fd = socket(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);

	snprintf(to.sun_path, sizeof(to.sun_path), "%s", config->socket);
	if (fd < 0 || connect(fd, (const void *)&to, sizeof(to))) {
		media_retry(strerror(errno));
		if (fd >= 0)
			close(fd);
		return;
	}
	media.fd = fd;
	media.in.n = 0;
	watch_start(&media.watch, fd, on_ready);
	/* mcdatad takes a subscriber that is no stack to deliver at once. */
	media.changed(true);
	subscribe();
}

void media_retry(const char *why)
{
	bool was_up = media.fd >= 0;

	if (strcmp(why, media.complaint) != 0)
		log_at(LOG_WARNING, "waiting for mcdatad at %s: %s",
		       config->socket, why);
	snprintf(media.complaint, sizeof(media.complaint), "%s", why);
	disconnect();
	timer_set(&media.retry, RETRY_MS, dial, NULL);
	if (was_up)
		media.changed(false);
}

void media_start(const struct media_event *events, void (*changed)(bool up))
{
	media.events = events;
	media.changed = changed;
	dial(NULL);
}

void media_stop(void)
{
	if (media.out.n)
		flush(NULL);
	disconnect();
	fail_questions(NULL);
	timer_stop(&media.retry);
	timer_stop(&media.failing);
	buf_free(&media.in);
}

void media_ask(const char *command, json_t *members,
	       void (*done)(const json_t *reply, void *arg), void *arg)
{
	bool possible = members && media.fd >= 0 && media.out.n < BACKLOG_MAX;

	if (done) {
		struct question *q = xmalloc(sizeof(*q));
		struct questions *list = possible ? &media.asked :
						    &media.failed;

		*q = (struct question){ .id = ++media.last_id,
					.done = done,
					.arg = arg };
		json_object_set_new(members, "id", json_integer(q->id));
		TAILQ_INSERT_TAIL(list, q, entry);
		if (!possible)
			timer_set(&media.failing, 0, fail_questions, NULL);
	}
	if (possible) {
		json_object_set_new(members, "command", json_string(command));
		/* Those of one turn of the loop go together. */
		if (!media.out.n)
			timer_set(&media.flushing, 0, flush, NULL);
		json_line_put(&media.out, members);
	}
	json_decref(members);
}

struct span octets_from_json(struct buf *out, const json_t *text)
{
	return json_is_string(text) &&
			       base64_decode(out,
					     span_of(json_string_value(text))) ?
		       buf_view(out) :
		       NO_SPAN;
}

json_t *json_octets(struct span octets)
{
	struct buf digits = {};
	json_t *text;

	if (!octets.p)
		return NULL;
	base64_encode(&digits, octets);
	text = json_string(buf_cstr(&digits));
	buf_free(&digits);
	return text;
}

json_t *json_text(struct span text)
{
	return text.p ? json_stringn(text.p, text.n) : NULL;
}

struct span mikey_from_json(struct buf *out, const json_t *text)
{
	return config->keys.mikey_base64 ? span_of(json_string_value(text)) :
					   octets_from_json(out, text);
}

/* A MIKEY message starts with its version, 1; in base64 that is "A". */
json_t *json_mikey(struct span body)
{
	return body.n && body.p[0] == 'A' && text_valid(body) ?
		       json_text(span_trim(body)) :
		       json_octets(body);
}
