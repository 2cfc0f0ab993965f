/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Connections that we open, shared by all who need the same peer. */
#ifndef DAEMON_DIAL_H
#define DAEMON_DIAL_H

#include "daemon/conn.h"

/*
 * A connection that is open or on its way; failure comes later, as an event.
 * @fresh asks for a new one, which then takes the old one's place.
 */
struct conn *dial(struct span host, uint16_t port, bool tls, bool fresh);
/* Keeps @conn from being shared any further, and ends an attempt to dial. */
void dial_forget(struct conn *conn);

#endif
