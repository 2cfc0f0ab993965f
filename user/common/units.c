// SPDX-License-Identifier: GPL-2.0-or-later
#include "units.h"

#include <ctype.h>
#include <inttypes.h>
#include <stdio.h>
#include <string.h>
#include <strings.h>

#include "common/digits.h"

struct unit {
	const char *name;
	uint64_t scale;
};

static const struct unit size_units[] = {
	{ "TiB", 1ULL << 40 },
	{ "GiB", 1 << 30 },
	{ "MiB", 1 << 20 },
	{ "KiB", 1 << 10 },
	{ "TB", 1000000000000 },
	{ "GB", 1000000000 },
	{ "MB", 1000000 },
	{ "kB", 1000 },
	{ "", 1 },
	{ "B", 1 },
	{ "T", 1ULL << 40 },
	{ "G", 1 << 30 },
	{ "M", 1 << 20 },
	{ "K", 1 << 10 },
	{ "Ti", 1ULL << 40 },
	{ "Gi", 1 << 30 },
	{ "Mi", 1 << 20 },
	{ "Ki", 1 << 10 },
	{},
};

static const struct unit time_units[] = {
	{ "d", 86400000 }, { "h", 3600000 },
	{ "m", 60000 },	   { "s", 1000 },
	{ "ms", 1 },	   { "sec", 1000 },
	{ "min", 60000 },  { "w", 604800000 },
	{ "", 1000 },	   {},
};

bool take_digits(const char **text, int base, uint64_t *number)
{
	const char *start = *text;

	*number = 0;
	for (;; ++*text) {
		int digit = hex_digit(**text);

		if (digit < 0 || digit >= base)
			return *text > start;
		if (__builtin_mul_overflow(*number, base, number) ||
		    __builtin_add_overflow(*number, digit, number))
			return false;
	}
}

static const struct unit *take_unit(const char **text, const struct unit *unit)
{
	size_t blanks = strspn(*text, " \t"), len = 0;

	if (isalpha((unsigned char)(*text)[blanks]))
		*text += blanks;
	while (isalpha((unsigned char)(*text)[len]))
		len++;
	for (; unit->name; unit++) {
		if (strlen(unit->name) == len &&
		    !strncasecmp(*text, unit->name, len)) {
			*text += len;
			return unit;
		}
	}
	return NULL;
}

/*
 * Take a number with up to three decimals, and its unit. A fraction must come
 * out whole: rounding could turn a limit into 0, which is no limit.
 */
static const struct unit *take_amount(const char **text,
				      const struct unit *units,
				      uint64_t *amount)
{
	uint64_t fraction = 0, divisor = 1;
	const struct unit *unit;

	if (!take_digits(text, 10, amount))
		return NULL;
	if (**text == '.') {
		const char *digit = ++*text;

		if (!take_digits(text, 10, &fraction) || *text - digit > 3)
			return NULL;
		for (; digit < *text; digit++)
			divisor *= 10;
	}
	unit = take_unit(text, units);
	if (!unit || (divisor > 1 && unit->scale == 1) ||
	    fraction * unit->scale % divisor ||
	    __builtin_mul_overflow(*amount, unit->scale, amount) ||
	    __builtin_add_overflow(*amount, fraction * unit->scale / divisor,
				   amount))
		return NULL;
	return unit;
}

bool units_size(const char *text, uint64_t *octets)
{
	return take_amount(&text, size_units, octets) && !*text;
}

bool units_time(const char *text, uint64_t *ms)
{
	const char *start = text;

	*ms = 0;
	do {
		bool first = text == start;
		const struct unit *unit;
		uint64_t part;

		unit = take_amount(&text, time_units, &part);
		/* "1h30" could mean minutes or seconds. */
		if (!unit || (!first && !unit->name[0]) ||
		    __builtin_add_overflow(*ms, part, ms))
			return false;
	} while (*text);
	return true;
}

const char *format_size(char *text, uint64_t octets)
{
	const struct unit *unit = size_units;

	while (unit->scale > 1 && (!octets || octets % unit->scale))
		unit++;
	snprintf(text, UNITS_TEXT_SIZE, "%" PRIu64 "%s", octets / unit->scale,
		 unit->name);
	return text;
}

const char *format_time(char *text, uint64_t seconds)
{
	size_t len = 0;

	snprintf(text, UNITS_TEXT_SIZE, "0s");
	for (const struct unit *unit = time_units; seconds; unit++) {
		uint64_t scale = unit->scale / 1000;

		if (seconds >= scale)
			len += snprintf(text + len, UNITS_TEXT_SIZE - len,
					"%" PRIu64 "%s", seconds / scale,
					unit->name);
		seconds %= scale;
	}
	return text;
}
