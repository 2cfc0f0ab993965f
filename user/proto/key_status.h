/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Whether a key may be used now. Times are seconds since 1970; 0 is none. */
#ifndef PROTO_KEY_STATUS_H
#define PROTO_KEY_STATUS_H

#include <stdbool.h>
#include <stdint.h>

/* "active", "revoked", "expired" or "not-yet-active" */
const char *key_status(bool revoked, int64_t activation, int64_t expiry);
bool key_is_active(int64_t activation, int64_t expiry);

#endif
