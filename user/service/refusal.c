// SPDX-License-Identifier: GPL-2.0-or-later
#include <stdarg.h>
#include <stdio.h>

#include "service/refusal.h"

bool deny(struct refusal *r, const char *code, const char *fmt, ...)
{
	va_list ap;

	if (r->code)
		return false;
	r->code = code;
	va_start(ap, fmt);
	vsnprintf(r->text, sizeof(r->text), fmt, ap);
	va_end(ap);
	return false;
}
