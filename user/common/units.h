/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Digits, sizes and times, as commands and the configuration write them. */
#ifndef COMMON_UNITS_H
#define COMMON_UNITS_H

#include <stdbool.h>
#include <stdint.h>

#define UNITS_TEXT_SIZE 64

/* Take one or more digits. Unlike strtoull(), no sign and no space. */
bool take_digits(const char **text, int base, uint64_t *number);

/* 1500, 64k, 1.5GiB, 10MB: k and KiB are 1024, and kB is 1000. */
bool units_size(const char *text, uint64_t *octets);
/* 90, 0.5, 500ms, 15min, 1h30m, 2d */
bool units_time(const char *text, uint64_t *ms);

/* These fill and return @text, which has UNITS_TEXT_SIZE characters. */
const char *format_size(char *text, uint64_t octets);
const char *format_time(char *text, uint64_t seconds);

#endif /* COMMON_UNITS_H */
