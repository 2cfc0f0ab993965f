/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * One request on the control socket. A handler takes its arguments, asks
 * args_done(), acts, and calls command_reply() exactly once, now or later.
 * The first refusal sticks, so no step needs a check of its own.
 */
#ifndef DAEMON_COMMAND_H
#define DAEMON_COMMAND_H

#include "daemon/control.h"
#include "proto/buf.h"
#include "service/config.h"

/* More than the members of any request */
#define ASKED_MAX 32

struct session;

/* Stands in for the program, in a request that the daemon makes of itself. */
struct requester {
	/* The request has made a session, and goes on. */
	void (*made)(struct requester *self, struct session *session);
	void (*done)(struct requester *self, const struct refusal *r,
		     json_t *result);
};

struct command {
	struct control *control; /* or else: */
	struct requester *requester;
	struct refusal refusal;
	int descriptor; /* of its file, once arg_file() has it; or -1 */

	/* For whoever makes it wait */
	uint64_t deadline;

	TAILQ_ENTRY(command) entry;

	/* private: */
	const struct command_type *type;
	json_t *request;
	const void *asked[ASKED_MAX]; /* the members that a handler knows */
	size_t asked_count;
};

TAILQ_HEAD(command_list, command);

struct command_type {
	const char *name;
	void (*run)(struct command *cmd);
	unsigned int roles; /* that have it */
};

/* In commands.c. An empty one is last. */
extern const struct command_type command_types[];

void command_run(struct control *control, struct span line);
/* Runs the handler again from its start. */
void command_repeat(struct command *cmd);
/* One for a handler to run. Takes over @request, and copies @descriptor. */
struct command *command_new(struct requester *requester, json_t *request,
			    int descriptor);
/* Sends the refusal, or else @result, which may be NULL. Frees both arguments. */
void command_reply(struct command *cmd, json_t *result);

/*
 * An argument that is absent or null gives NULL, false or @otherwise, and so
 * does one that is refused. Text lasts as long as @cmd.
 */
json_t *arg_json(struct command *cmd, const char *name, json_type type);
const char *arg_text(struct command *cmd, const char *name);
const char *arg_uri(struct command *cmd, const char *name);
bool arg_bool(struct command *cmd, const char *name, bool otherwise);
int64_t arg_number(struct command *cmd, const char *name, int64_t max,
		   int64_t otherwise);
int arg_choice(struct command *cmd, const char *name,
	       const char *const *choices, int otherwise);
/* Base64. True if it is there. */
bool arg_octets(struct command *cmd, const char *name, struct buf *out);
bool arg_uuid(struct command *cmd, const char *name, uint8_t uuid[16]);
/* An array of at most @max strings. */
json_t *arg_texts(struct command *cmd, const char *name, size_t max);
struct session *arg_session(struct command *cmd, const char *name);
/* Is it there, and not null? This does not count as asking for it. */
bool arg_given(const struct command *cmd, const char *name);
/* Refuses the request unless it has @name. */
void arg_require(struct command *cmd, const char *name);
/* Refuses members that were not asked for. True if nothing was refused. */
bool args_done(struct command *cmd);

/* Reads @object as if it were a request; args_leave() goes back to @cmd. */
void args_enter(struct command *inner, json_t *object);
bool args_leave(struct command *inner, struct command *cmd);

#endif
