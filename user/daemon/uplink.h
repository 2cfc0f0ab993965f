/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Our own place at an MSRP relay (RFC 4976, section 5), if one is configured. */
#ifndef DAEMON_UPLINK_H
#define DAEMON_UPLINK_H

#include "daemon/conn.h"

void uplink_start(void);
void uplink_stop(void);
/* NULL while we hold no path. */
struct conn *uplink_conn(void);
/* The Use-Path, nearest relay first. */
const char *uplink_path(void);

#endif
