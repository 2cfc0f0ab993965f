/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * What a controlling function has passed on, and may get notifications about
 * after the session has ended (TS 24.282, clause 12.2.3). The oldest goes first.
 */
#ifndef DAEMON_LEDGER_H
#define DAEMON_LEDGER_H

#include "proto/sds.h"

/* @target is the group or, without one, the receiver. */
void ledger_add(const struct sds_signal *signal, const char *sender,
		const char *target);
/* @signal is the notification, and the others are those of the message. */
bool ledger_has(const struct sds_signal *signal, const char *sender,
		const char *target);
void ledger_clear(void);

#endif
