/* SPDX-License-Identifier: GPL-2.0-only */
/* Volume limits, time limits and idle timeouts. */
#ifndef MCDATA_LIMIT_H
#define MCDATA_LIMIT_H

#include "leg.h"

void mcdata_limit_net_init(struct mcdata_net *mn);
void mcdata_limit_init(struct mcdata_leg *leg);
void mcdata_limit_change(struct mcdata_leg *leg,
			 const struct mcdata_leg_conf *conf);
void mcdata_limit_arm(struct mcdata_leg *leg);
void mcdata_limit_stop(struct mcdata_leg *leg);
bool __mcdata_limit_charge(struct mcdata_leg *leg,
			   enum mcdata_direction direction, unsigned int bytes);

/* Return whether the leg may carry that many more octets. */
static inline bool mcdata_limit_charge(const struct mcdata_path *path,
				       enum mcdata_direction direction,
				       unsigned int bytes)
{
	return likely(!path->conf.limit[direction]) ||
	       __mcdata_limit_charge(path->leg, direction, bytes);
}

static inline void mcdata_limit_refund(const struct mcdata_path *path,
				       enum mcdata_direction direction,
				       unsigned int bytes)
{
	if (path->conf.limit[direction])
		atomic64_add(bytes, &path->leg->left[direction]);
}

#endif
