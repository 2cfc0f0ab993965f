/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The control socket: JSON lines that are requests, replies and events. */
#ifndef DAEMON_CONTROL_H
#define DAEMON_CONTROL_H

#include <jansson.h>

#include "proto/span.h"
#include "service/refusal.h"

struct control; /* one program's connection */

bool control_start(struct refusal *r);
void control_stop(void);

/* Both are harmless if the program has gone. @id and @members may be NULL. */
void control_reply(struct control *control, json_t *id, bool ok,
		   json_t *members);
/* Takes over @json. */
void control_tell(struct control *control, const char *event, json_t *json);
/* Each request holds its connection's memory until it is answered. */
void control_release(struct control *control);
/* May the program have the daemon open files by name? */
bool control_is_privileged(const struct control *control);
/* One that came with the running request, for the caller to close, or -1. */
int control_take_descriptor(struct control *control);

/* Takes over @names, an array of events; NULL is all that only inform. */
void control_subscribe(struct control *control, json_t *names);
bool control_wanted(const char *event);
/* Takes over @json, and sends it to the subscribers. */
void control_event(const char *event, json_t *json);

/* Each application belongs to at most one program, until it disconnects. */
struct control *control_of_application(const char *application);
bool control_register(struct control *control, const char *application,
		      struct refusal *r);

/* Members for any octets; an absent span adds nothing. */
void json_put_text(json_t *object, const char *name, struct span text);
void json_put_octets(json_t *object, const char *name, struct span data);

#endif
