/* SPDX-License-Identifier: GPL-2.0-or-later */
/* A client's inbox, in SQLite. A change is on the disk when its call returns. */
#ifndef DAEMON_INBOX_H
#define DAEMON_INBOX_H

#include "proto/sds.h"
#include "service/refusal.h"

struct entry {
	int64_t id;
	const char *kind; /* "message", "notification" or "file" */
	const char *sender;
	const char *group, *application; /* "" for none */
	struct span signalling, payload; /* as they came */
	const char *path; /* of a file, or NULL */
	int64_t size;
	int64_t received;
	bool read;
	int owed; /* SDS_WANT_*: asked for, and not told yet */
};

/* What is zero or NULL does not narrow the choice. */
struct inbox_filter {
	int64_t id, after;
	const char *application;
	const char *source; /* the group or, without one, the sender */
	const uint8_t *conversation;
	bool unread;
	bool owing; /* a notification is due; deleted entries count too */
};

bool inbox_open(struct refusal *r);
void inbox_configure(void);
void inbox_close(void);

/* Sets @entry->id, to 0 if the sender has sent this before. */
bool inbox_add(struct entry *entry, const struct sds_signal *signal,
	       struct refusal *r);
bool inbox_has_file(const char *sender, const uint8_t *message);
/* Oldest first, until @fn gives false. An entry lasts for the one call. */
bool inbox_each(const struct inbox_filter *filter,
		bool (*fn)(const struct entry *entry, void *arg), void *arg,
		struct refusal *r);
bool inbox_mark_read(int64_t id, struct refusal *r);
bool inbox_mark_told(int64_t id, int told);
/* For a week, enough stays behind to recognise a repeat. */
bool inbox_delete(int64_t id, struct refusal *r);
/* Leaves @conversation alone if no such message came. */
void inbox_conversation_of(const uint8_t *message, uint8_t *conversation);

/* Our messages to groups, for which notifications are expected. */
bool inbox_note_sent(const uint8_t *message, struct refusal *r);
bool inbox_was_sent(const uint8_t *message);

#endif
