/* SPDX-License-Identifier: GPL-2.0-or-later */
/* At a server: the dialogs whose sessions mcdatad has joined. */
#ifndef SIP_CALL_H
#define SIP_CALL_H

#include "sip/dialog.h"

/*
 * A conference is a group's SDS or IPcon session at its controlling function.
 * There is one for each group and service, and later callers join it.
 */
struct call {
	struct dialog_list dialogs;
	size_t count;
	bool is_hub; /* it copies to the members of a group */
	struct span key; /* absent unless it is a conference */
	struct map members; /* of a conference: its dialogs, by user */
};

/* The conference that @d would belong to, or NULL. */
struct call *conference_find(const struct dialog *d);
void conferences_each(void (*visit)(struct call *call, const char *user),
		      const char *user);
/* Starts a call with @first. */
void call_new(struct dialog *first, bool is_hub);
/* Returns the dialog that its user had in a conference before, or NULL. */
struct dialog *call_join(struct call *call, struct dialog *d);
/* Takes out one that has ended, and winds down what it leaves pointless. */
void call_leave(struct dialog *d);
/* One that has a session, to name in "join"; or NULL. */
struct dialog *call_anchor(const struct call *call);

#endif
