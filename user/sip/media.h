/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The media plane: a connection to mcdatad's control socket. */
#ifndef SIP_MEDIA_H
#define SIP_MEDIA_H

#include <jansson.h>

#include "proto/buf.h"

struct media_event {
	const char *name;
	void (*handle)(const json_t *event);
};

/*
 * Connects, now and whenever the connection is lost, and tells @changed of
 * both. @events ends with an empty one.
 */
void media_start(const struct media_event *events, void (*changed)(bool up));
void media_stop(void);
/* Drops the connection, to try again after a pause. */
void media_retry(const char *why);

/*
 * Sends a command, and frees @members. @done, unless it is NULL, is called
 * once and later; with the error "unavailable" if mcdatad is not there.
 */
void media_ask(const char *command, json_t *members,
	       void (*done)(const json_t *reply, void *arg), void *arg);

static inline void media_tell(const char *command, json_t *members)
{
	media_ask(command, members, NULL, NULL);
}

/* A member that is a string, or NULL. */
static inline const char *member_text(const json_t *object, const char *name)
{
	return json_string_value(json_object_get(object, name));
}

/* The content of a base64 string, held by @out. Absent if it has none. */
struct span octets_from_json(struct buf *out, const json_t *text);
/* These two give NULL for an absent span. */
json_t *json_octets(struct span octets);
json_t *json_text(struct span text);
/* The same for an application/mikey body, which may be in base64 itself. */
struct span mikey_from_json(struct buf *out, const json_t *text);
json_t *json_mikey(struct span body);

#endif
