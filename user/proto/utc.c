// SPDX-License-Identifier: GPL-2.0-or-later
#include <time.h>

#include "proto/utc.h"

struct utc_text utc_format(int64_t seconds)
{
	struct utc_text out = { "never" };
	time_t t = seconds;
	struct tm tm;

	if (gmtime_r(&t, &tm))
		strftime(out.text, sizeof(out.text), "%Y-%m-%dT%H:%M:%SZ", &tm);
	return out;
}

bool utc_parse(struct span text, int64_t *seconds)
{
	char copy[64] = "";
	struct tm tm = {};
	const char *rest;
	long zone;
	int day;

	if (!text.n || text.n >= sizeof(copy))
		return false;
	memcpy(copy, text.p, text.n);
	rest = strptime(copy, "%Y-%m-%d", &tm);
	if (rest && (*rest == 'T' || *rest == ' '))
		rest = strptime(rest + 1, "%H:%M:%S", &tm);
	if (rest && *rest == '.')
		rest += 1 + strspn(rest + 1, "0123456789");
	if (rest && *rest)
		rest = strptime(rest, "%z", &tm);
	if (rest != copy + text.n)
		return false;
	zone = tm.tm_gmtoff;
	day = tm.tm_mday;
	*seconds = timegm(&tm) - zone;
	/* The 30th of February has now moved into March. */
	return tm.tm_mday == day;
}
