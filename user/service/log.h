/* SPDX-License-Identifier: GPL-2.0-or-later */
/* One line for each message on standard error. Any text may be quoted. */
#ifndef SERVICE_LOG_H
#define SERVICE_LOG_H

#include <syslog.h>

#include "common/util.h"

extern int log_level;

__printf(2, 3) void log_at(int level, const char *fmt, ...);
/* For what a peer can cause at will: at most 20 lines a second. */
__printf(1, 2) void log_peer(const char *fmt, ...);

#endif
