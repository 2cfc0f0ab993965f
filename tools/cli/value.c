// SPDX-License-Identifier: GPL-2.0-or-later
#include "value.h"

#include <arpa/inet.h>
#include <ctype.h>
#include <stdio.h>
#include <string.h>
#include <strings.h>

#include "common/util.h"

bool value_is_name(const char *text, size_t max)
{
	const char *at = text;

	while (isalnum((unsigned char)*at) || (*at && strchr("_.:@+-", *at)))
		at++;
	return !*at && at > text && (size_t)(at - text) <= max && *text != '-';
}

static bool skip_0x(const char **text)
{
	if ((*text)[0] != '0' || ((*text)[1] | 0x20) != 'x')
		return false;
	*text += 2;
	return true;
}

bool value_number(const char *text, uint64_t *number)
{
	int base = skip_0x(&text) ? 16 : 10;

	return take_digits(&text, base, number) && !*text;
}

static bool decimal(const char *text, uint64_t max, uint64_t *number)
{
	return take_digits(&text, 10, number) && !*text && *number <= max;
}

bool value_gre_key(const char *text, uint64_t *key)
{
	struct in_addr quad;

	if (value_number(text, key))
		return *key <= UINT32_MAX;
	if (inet_pton(AF_INET, text, &quad) != 1)
		return false;
	*key = ntohl(quad.s_addr);
	return true;
}

bool value_priority(const char *text, uint64_t *priority)
{
	uint64_t major, minor = 0;

	if (!strchr(text, ':'))
		return value_number(text, priority) && *priority <= UINT32_MAX;
	if (!take_digits(&text, 16, &major) || *text++ != ':')
		return false;
	if (*text && (!take_digits(&text, 16, &minor) || *text))
		return false;
	*priority = major << 16 | minor;
	return major <= UINT16_MAX && minor <= UINT16_MAX;
}

bool value_dscp(const char *text, uint64_t *dscp)
{
	static const struct {
		const char *name;
		uint8_t dscp;
	} names[] = {
		{ "be", 0 },  { "default", 0 }, { "le", 1 },
		{ "va", 44 }, { "ef", 46 },
	};
	uint64_t n;

	for (size_t i = 0; i < ARRAY_SIZE(names); i++) {
		if (!strcasecmp(text, names[i].name)) {
			*dscp = names[i].dscp;
			return true;
		}
	}
	if (!strncasecmp(text, "cs", 2) && decimal(text + 2, 7, &n)) {
		*dscp = 8 * n;
		return true;
	}
	if (!strncasecmp(text, "af", 2) && decimal(text + 2, 43, &n)) {
		*dscp = 8 * (n / 10) + 2 * (n % 10);
		return n > 10 && n % 10 >= 1 && n % 10 <= 3;
	}
	return value_number(text, dscp) && *dscp <= 63;
}

static bool copy_part(char *part, const char *text, size_t len)
{
	if (len >= VALUE_SIZE)
		return false;
	memcpy(part, text, len);
	part[len] = '\0';
	return true;
}

static bool address(const char *text, struct mcdata_addr *addr)
{
	memset(addr, 0, sizeof(*addr));
	addr->family = strchr(text, ':') ? AF_INET6 : AF_INET;
	return inet_pton(addr->family, text, addr->octets) == 1;
}

bool value_endpoint(const char *text, struct mcdata_addr *addr, uint16_t *port)
{
	const char *end = strchr(text, ':');
	char host[VALUE_SIZE];
	uint64_t number;

	*port = 0;
	if (*text == '[') {
		end = strchr(++text, ']');
		if (!end || !copy_part(host, text, end++ - text) ||
		    !address(host, addr) || addr->family != AF_INET6)
			return false;
		if (!*end)
			return true;
	} else if (!end || strchr(end + 1, ':')) {
		return address(text, addr);
	} else if (!copy_part(host, text, end - text) || !address(host, addr)) {
		return false;
	}
	if (*end != ':' || !decimal(end + 1, UINT16_MAX, &number))
		return false;
	*port = number;
	return number;
}

bool value_prefix(const char *text, size_t len, struct mcdata_prefix *prefix)
{
	char copy[VALUE_SIZE], *slash;
	uint64_t bits;

	memset(prefix, 0, sizeof(*prefix));
	if (!copy_part(copy, text, len))
		return false;
	slash = strchr(copy, '/');
	if (slash)
		*slash = '\0';
	if (!address(copy, &prefix->addr))
		return false;
	bits = prefix->addr.family == AF_INET ? 32 : 128;
	if (slash && !decimal(slash + 1, bits, &bits))
		return false;
	prefix->len = bits;
	return true;
}

bool value_clear_host_bits(struct mcdata_prefix *prefix)
{
	uint8_t *octets = prefix->addr.octets, host = 0xff >> prefix->len % 8;
	bool found = false;

	for (size_t i = prefix->len / 8; i < sizeof(prefix->addr.octets); i++) {
		if (octets[i] & host)
			found = true;
		octets[i] &= ~host;
		host = 0xff;
	}
	return found;
}

bool value_mki(const char *text, struct mcdata_mki *mki)
{
	uint64_t number;
	size_t digits;

	memset(mki, 0, sizeof(*mki));
	skip_0x(&text);
	digits = strlen(text);
	if ((digits != 8 && digits != 16) || !take_digits(&text, 16, &number) ||
	    *text)
		return false;
	mki->len = digits / 2;
	for (int i = mki->len; i--; number >>= 8)
		mki->octets[i] = number;
	return true;
}

const char *format_endpoint(char *text, const struct mcdata_addr *addr,
			    uint16_t port)
{
	char host[INET6_ADDRSTRLEN];

	if (!inet_ntop(addr->family, addr->octets, host, sizeof(host)))
		snprintf(host, sizeof(host), "?");
	if (!port)
		memcpy(text, host, strlen(host) + 1);
	else if (addr->family == AF_INET6)
		snprintf(text, VALUE_SIZE, "[%s]:%u", host, port);
	else
		snprintf(text, VALUE_SIZE, "%s:%u", host, port);
	return text;
}

const char *format_prefix(char *text, const struct mcdata_prefix *prefix)
{
	size_t len = strlen(format_endpoint(text, &prefix->addr, 0));

	snprintf(text + len, VALUE_SIZE - len, "/%u", prefix->len);
	return text;
}

const char *format_mki(char *text, const struct mcdata_mki *mki)
{
	text[0] = '\0';
	for (size_t i = 0; i < mki->len; i++)
		snprintf(text + 2 * i, 3, "%02x", mki->octets[i]);
	return text;
}
