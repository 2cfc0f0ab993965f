// SPDX-License-Identifier: GPL-2.0-or-later
#include "proto/hex.h"
#include "common/digits.h"

void hex_put(struct buf *out, const void *data, size_t len)
{
	static const char digits[] = "0123456789abcdef";
	const uint8_t *octets = data;

	for (size_t i = 0; i < len; i++) {
		buf_byte(out, digits[octets[i] >> 4]);
		buf_byte(out, digits[octets[i] & 15]);
	}
}

bool hex_parse(struct span text, void *out, size_t len)
{
	uint8_t *octets = out;

	for (size_t i = 0; i < len; i++) {
		int octet;

		text = span_trim(text);
		octet = text.n < 2 ? -1 : hex_octet(text.p);
		if (octet < 0)
			return false;
		octets[i] = octet;
		text = span_from(text, 2);
	}
	return !span_trim(text).n;
}
