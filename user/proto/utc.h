/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Times as xs:dateTime, and as seconds since 1970. */
#ifndef PROTO_UTC_H
#define PROTO_UTC_H

#include "proto/span.h"

struct utc_text {
	char text[32];
};

/* Such as 2026-01-31T12:00:00Z. */
struct utc_text utc_format(int64_t seconds);
/* A fraction is dropped. With no zone it is UTC; a date alone is midnight. */
bool utc_parse(struct span text, int64_t *seconds);

#endif
