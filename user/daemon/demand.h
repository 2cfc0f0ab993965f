/* SPDX-License-Identifier: GPL-2.0-or-later */
/* IPcon on demand: the first packet for a [peer]'s prefix sets up its session. */
#ifndef DAEMON_DEMAND_H
#define DAEMON_DEMAND_H

#include "daemon/session.h"

/* The configuration is new, or has changed. */
void demand_configure(void);
/* Leaves the routes, so that the peers' packets take no other way. */
void demand_stop(void);

void demand_session_opened(const struct session *session);
void demand_session_closed(const struct session *session, const char *why);

#endif
