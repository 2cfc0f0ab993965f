/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Why something was refused, in words that may quote a peer but no secret. */
#ifndef PROTO_FAULT_H
#define PROTO_FAULT_H

#include <stdbool.h>

#include "common/util.h"

struct fault {
	char text[400];
};

__printf(2, 3) void fault_set(struct fault *fault, const char *fmt, ...);

/* For "return reject(fault, ...);" */
#define reject(...) (fault_set(__VA_ARGS__), false)

#endif
