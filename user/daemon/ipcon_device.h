/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * The addresses and routes on a client's device, which sessions and on-demand
 * peers share. Each stays while anybody claims it. Lists are arrays of text, and
 * may be NULL.
 */
#ifndef DAEMON_IPCON_DEVICE_H
#define DAEMON_IPCON_DEVICE_H

#include <jansson.h>

#include "service/refusal.h"

/* Makes the device too. Returns its index, or 0 with nothing claimed. */
int device_claim(const json_t *addresses, const json_t *routes,
		 struct refusal *r);
void device_release(const json_t *addresses, const json_t *routes);
/* Those of @addresses that were not an administrator's. */
json_t *device_added(const json_t *addresses);
/* Takes up the claims of an earlier run. */
void device_adopt(const json_t *addresses, const json_t *added,
		  const json_t *routes);
/* Forgets all claims, and leaves the device as it is. */
void device_stop(void);

#endif
