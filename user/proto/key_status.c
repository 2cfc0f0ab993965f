// SPDX-License-Identifier: GPL-2.0-or-later
#include <time.h>

#include "proto/key_status.h"

bool key_is_active(int64_t activation, int64_t expiry)
{
	int64_t now = time(NULL);

	return activation <= now && (!expiry || now < expiry);
}

const char *key_status(bool revoked, int64_t activation, int64_t expiry)
{
	if (revoked)
		return "revoked";
	if (key_is_active(activation, expiry))
		return "active";
	return key_is_active(0, expiry) ? "not-yet-active" : "expired";
}
