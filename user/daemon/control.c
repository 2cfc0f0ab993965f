// SPDX-License-Identifier: GPL-2.0-or-later
#include <errno.h>
#include <unistd.h>

#include "daemon/command.h"
#include "daemon/control_socket.h"
#include "daemon/loop.h"
#include "daemon/stack.h"
#include "proto/text.h"
#include "service/json_line.h"
#include "service/log.h"

#define LINE_MAX_SIZE (24 << 20)
#define READ_SIZE 65536
/* An empty buffer is freed if it has grown past this. */
#define BUFFER_KEPT (4 * READ_SIZE)
/* Unread output at which requests wait, and at which the program is dropped. */
#define OUTPUT_PAUSE (1 << 20)
#define OUTPUT_MAX (64 << 20)
#define PENDING_MAX 4096
#define DESCRIPTORS_MAX 16
#define APPLICATIONS_MAX 256
#define PROGRAMS_MAX 1024

/* A read ends with the octets that a descriptor was sent with. */
struct descriptor {
	int fd;
	uint64_t position;
};

struct control {
	int fd; /* -1 once it has gone */
	bool privileged, input_ended, overrun, subscribed;
	unsigned int pending; /* requests without a reply */
	struct event *readable, *writable;
	struct buf in;
	size_t scanned;
	struct buf out;
	size_t written; /* of that */
	uint64_t received,
		taken; /* octets, the second up to the running request's end */
	struct descriptor descriptors[DESCRIPTORS_MAX];
	size_t descriptor_count;
	json_t *events, *applications;

	LIST_ENTRY(control) entry;
};

static LIST_HEAD(, control) controls;
static size_t control_count;

static void disconnect(struct control *c)
{
	stack_program_left(c);
	LIST_REMOVE(c, entry);
	control_count--;
	event_free(c->readable);
	event_free(c->writable);
	buf_free(&c->out);
	while (c->descriptor_count)
		close(c->descriptors[--c->descriptor_count].fd);
	close(c->fd);
	c->fd = -1;
	if (c->in.p)
		explicit_bzero(c->in.p, c->in.n);
	buf_free(&c->in);
	json_decref(c->events);
	json_decref(c->applications);
	if (!c->pending)
		free(c);
}

void control_release(struct control *c)
{
	if (!--c->pending && c->fd < 0)
		free(c);
}

bool control_is_privileged(const struct control *c)
{
	return c->privileged;
}

int control_take_descriptor(struct control *c)
{
	int fd = c->descriptors[0].fd;

	if (!c->descriptor_count || c->descriptors[0].position > c->taken)
		return -1;
	memmove(c->descriptors, c->descriptors + 1,
		--c->descriptor_count * sizeof(*c->descriptors));
	return fd;
}

static size_t unwritten(const struct control *c)
{
	return c->out.n - c->written;
}

/* Returns where to write a line, or NULL if nobody would read it. */
static struct buf *line_begin(struct control *c)
{
	if (c->fd < 0)
		return NULL;
	event_active(c->writable, EV_WRITE, 0);
	c->overrun |= unwritten(c) > OUTPUT_MAX;
	return c->overrun ? NULL : &c->out;
}

static void line_end(struct buf *out, json_t *members)
{
	json_members_put(out, members);
	buf_str(out, "}\n");
}

void control_reply(struct control *c, json_t *id, bool ok, json_t *members)
{
	struct buf *out = line_begin(c);

	if (!out)
		return;
	buf_str(out, id ? "{\"id\":" : "{");
	if (id) {
		json_value_put(out, id);
		buf_byte(out, ',');
	}
	buf_str(out, ok ? "\"ok\":true" : "\"ok\":false");
	line_end(out, members);
}

void control_tell(struct control *c, const char *event, json_t *json)
{
	struct buf *out = line_begin(c);

	if (out) {
		buf_str(out, "{\"event\":\"");
		buf_str(out, event);
		buf_byte(out, '"');
		line_end(out, json);
	}
	json_decref(json);
}

static void consume(struct buf *b, size_t n)
{
	if (n == b->n && b->cap <= BUFFER_KEPT)
		b->n = 0;
	else
		buf_drop(b, n);
}

/* False if the program has gone. */
static bool flush(struct control *c)
{
	ssize_t n = unwritten(c) ? send(c->fd, c->out.p + c->written,
					unwritten(c), MSG_NOSIGNAL) :
				   0;

	if (n <= 0)
		return !n || errno == EAGAIN;
	c->written += n;
	if (c->written >= unwritten(c)) {
		consume(&c->out, c->written);
		c->written = 0;
	}
	return true;
}

static bool can_take_more(const struct control *c)
{
	return c->pending < PENDING_MAX && unwritten(c) < OUTPUT_PAUSE;
}

static void run_lines(struct control *c)
{
	size_t used = 0;

	while (c->scanned < c->in.n && can_take_more(c)) {
		const char *end = memchr(c->in.p + c->scanned, '\n',
					 c->in.n - c->scanned);
		struct span line;

		c->scanned = end ? (size_t)(end + 1 - c->in.p) : c->in.n;
		if (!end)
			break;
		line = span_trim(span_at(c->in.p + used, c->scanned - used));
		c->taken += c->scanned - used;
		used = c->scanned;
		if (line.n) {
			c->pending++;
			command_run(c, line);
		}
		for (int fd; (fd = control_take_descriptor(c)) >= 0;)
			close(fd);
	}
	if (used)
		consume(&c->in, used);
	c->scanned -= used;
	if (c->scanned > LINE_MAX_SIZE) {
		json_t *why = json_pack("{ss ss}", "error", "limit", "reason",
					"the request is longer than 24 MiB");

		control_reply(c, NULL, false, why);
		json_decref(why);
		buf_free(&c->in);
		c->scanned = 0;
		c->input_ended = true;
	}
}

static void service(int fd, short what, void *arg)
{
	struct control *c = arg;

	run_lines(c);
	if (c->input_ended && !c->in.n)
		stack_program_left(c);
	if (c->overrun)
		log_at(LOG_WARNING,
		       "control socket: dropped a program that does not read");
	if (c->overrun || !flush(c) ||
	    (c->input_ended && !c->pending && !c->in.n && !unwritten(c))) {
		disconnect(c);
		return;
	}
	if (unwritten(c) || (c->scanned < c->in.n && can_take_more(c)))
		event_add(c->writable, NULL);
	if (!c->input_ended && can_take_more(c))
		event_add(c->readable, NULL);
	else
		event_del(c->readable);
}

static void keep_descriptors(struct control *c, struct msghdr *msg)
{
	struct cmsghdr *header = CMSG_FIRSTHDR(msg);
	size_t count = header ? (header->cmsg_len - CMSG_LEN(0)) / sizeof(int) :
				0;

	for (size_t i = 0; i < count; i++) {
		int fd;

		memcpy(&fd, CMSG_DATA(header) + i * sizeof(fd), sizeof(fd));
		if (c->descriptor_count < DESCRIPTORS_MAX)
			c->descriptors[c->descriptor_count++] =
				(struct descriptor){ fd, c->received };
		else
			close(fd);
	}
}

static void receive(int fd, short what, void *arg)
{
	struct control *c = arg;
	union {
		struct cmsghdr header;
		char space[CMSG_SPACE(DESCRIPTORS_MAX * sizeof(int))];
	} extra;
	struct iovec iov = { buf_room(&c->in, READ_SIZE), READ_SIZE };
	struct msghdr msg = { .msg_iov = &iov,
			      .msg_iovlen = 1,
			      .msg_control = &extra,
			      .msg_controllen = sizeof(extra) };
	ssize_t n = recvmsg(fd, &msg, MSG_CMSG_CLOEXEC);

	if (n > 0) {
		c->in.n += n;
		c->received += n;
		keep_descriptors(c, &msg);
	} else if (!n || errno != EAGAIN) {
		/* Its requests are still answered, the last even without a line end. */
		buf_byte(&c->in, '\n');
		c->input_ended = true;
		json_object_clear(c->applications);
	}
	service(fd, what, c);
}

static void add_program(int fd, bool privileged)
{
	struct control *c;

	if (control_count == PROGRAMS_MAX) {
		control_socket_turn_away(fd, "limit",
					 "1024 programs are connected already");
		return;
	}
	c = xzalloc(sizeof(*c));
	c->fd = fd;
	c->privileged = privileged;
	c->applications = json_object();
	c->readable =
		must(event_new(loop, fd, EV_READ | EV_PERSIST, receive, c));
	c->writable = must(event_new(loop, fd, EV_WRITE, service, c));
	event_add(c->readable, NULL);
	LIST_INSERT_HEAD(&controls, c, entry);
	control_count++;
}

bool control_start(struct refusal *r)
{
	return control_socket_open(add_program, r);
}

void control_stop(void)
{
	for (struct control *c = LIST_FIRST(&controls), *next; c; c = next) {
		next = LIST_NEXT(c, entry);
		flush(c);
		disconnect(c);
	}
	control_socket_close();
}

void control_subscribe(struct control *c, json_t *names)
{
	json_decref(c->events);
	c->events = names;
	c->subscribed = true;
}

static bool wants(const struct control *c, const char *event)
{
	if (!c->subscribed || c->input_ended)
		return false;
	for (size_t i = 0; i < json_array_size(c->events); i++)
		if (!strcmp(json_string_value(json_array_get(c->events, i)),
			    event))
			return true;
	/* Whoever takes these promises to act on them, so must ask by name. */
	return !c->events && strcmp(event, "signal") && strcmp(event, "invite");
}

bool control_wanted(const char *event)
{
	struct control *c;

	LIST_FOREACH(c, &controls, entry)
		if (wants(c, event))
			return true;
	return false;
}

void control_event(const char *event, json_t *json)
{
	struct control *c;

	LIST_FOREACH(c, &controls, entry)
		if (wants(c, event))
			control_tell(c, event, json_incref(json));
	json_decref(json);
}

struct control *control_of_application(const char *application)
{
	struct control *c;

	LIST_FOREACH(c, &controls, entry)
		if (json_object_get(c->applications, application))
			return c;
	return NULL;
}

bool control_register(struct control *c, const char *application,
		      struct refusal *r)
{
	struct control *owner = control_of_application(application);

	if (owner && owner != c)
		return deny(r, "in-use",
			    "another program has registered this application");
	if (json_object_size(c->applications) == APPLICATIONS_MAX)
		return deny(r, "limit",
			    "a program can register %d applications",
			    APPLICATIONS_MAX);
	json_object_set_new(c->applications, application, json_true());
	return true;
}

void json_put_text(json_t *object, const char *name, struct span text)
{
	struct buf repaired = {};

	if (!text.p)
		return;
	if (!text_valid(text)) {
		text_repair(&repaired, text);
		text = buf_view(&repaired);
	}
	json_object_set_new_nocheck(object, name,
				    json_stringn_nocheck(text.p, text.n));
	buf_free(&repaired);
}

void json_put_octets(json_t *object, const char *name, struct span data)
{
	struct buf text = {};

	if (!data.p)
		return;
	base64_encode(&text, data);
	json_object_set_new(object, name, json_string_nocheck(buf_cstr(&text)));
	buf_free(&text);
}
