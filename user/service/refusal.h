/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Why something cannot be done, in the terms of the control socket. */
#ifndef SERVICE_REFUSAL_H
#define SERVICE_REFUSAL_H

#include <stdbool.h>

#include "common/util.h"

struct refusal {
	const char *code; /* NULL while nothing is refused */
	int warning; /* of TS 24.282, clause 4.9.2, or 0 */
	int status; /* of MSRP, or with "refused" of SIP; or 0 */
	char text[512];
};

/* Keeps the first refusal only. Always false. */
__printf(3, 4) bool deny(struct refusal *r, const char *code, const char *fmt,
			 ...);

#endif
