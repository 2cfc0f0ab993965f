/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Macros that every program uses. */
#ifndef COMMON_UTIL_H
#define COMMON_UTIL_H

#ifndef ARRAY_SIZE
#define ARRAY_SIZE(array) (sizeof(array) / sizeof(*(array)))
#endif

#ifndef __printf
#define __printf(string, first) \
	__attribute__((__format__(printf, string, first)))
#endif

#endif /* COMMON_UTIL_H */
