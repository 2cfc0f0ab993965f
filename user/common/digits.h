/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Hexadecimal digits, in either case. Each gives -1 for anything else. */
#ifndef COMMON_DIGITS_H
#define COMMON_DIGITS_H

static inline int hex_digit(char c)
{
	if (c >= '0' && c <= '9')
		return c - '0';
	c |= 0x20;
	return c >= 'a' && c <= 'f' ? c - 'a' + 10 : -1;
}

/* Two of them. The second is not read if the first ends the text. */
static inline int hex_octet(const char *digits)
{
	int high = hex_digit(digits[0]);
	int low = high < 0 ? -1 : hex_digit(digits[1]);

	return low < 0 ? -1 : high << 4 | low;
}

#endif /* COMMON_DIGITS_H */
