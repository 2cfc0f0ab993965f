// SPDX-License-Identifier: GPL-2.0-or-later
#include <stdarg.h>
#include <stdio.h>

#include "proto/fault.h"

void fault_set(struct fault *fault, const char *fmt, ...)
{
	struct fault next; /* an argument may be the present text */
	va_list ap;

	va_start(ap, fmt);
	vsnprintf(next.text, sizeof(next.text), fmt, ap);
	va_end(ap);
	*fault = next;
}
