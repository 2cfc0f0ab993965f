/* SPDX-License-Identifier: GPL-2.0-or-later */
/* A client's sessions by service and name: the group, or else user and alias. */
#ifndef DAEMON_NAMES_H
#define DAEMON_NAMES_H

#include "daemon/session.h"

void names_add(struct session *session, bool by_alias);
/* Harmless on a session that was not added. */
void names_remove(struct session *session);
/* The newest for which @fits is true. With NULL, any does. */
struct session *names_find(enum service service, const char *name,
			   bool (*fits)(const struct session *session,
					const void *arg),
			   const void *arg);
/* The newest that can carry short data to @target, a user or a group. */
struct session *session_for(const char *target, bool two_way);

#endif
