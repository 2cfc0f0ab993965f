/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Which of the host's addresses is ours, and the "moved" event when it changes. */
#ifndef DAEMON_ROAM_H
#define DAEMON_ROAM_H

#include "service/address.h"

/* The configuration is new, or has changed. */
void roam_configure(void);
void roam_stop(void);
/* Where the SIP stack sends. It stands until another is given. */
void roam_set_next_hop(const union address *address);
/* For a daemon that listens on all of them. */
const char *roam_address(bool may_be_ipv6);

#endif
