/* SPDX-License-Identifier: GPL-2.0-or-later */
/* What the unit tests share. */
#ifndef KEYS_UNIT_H
#define KEYS_UNIT_H

#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>
#include <jansson.h>

#include "lab.h"

/* The reason for the last refusal */
extern struct fault fault;

#define assert_good(call) \
	((call) ? (void)0 : (print_error("%s\n", fault.text), fail()))
#define assert_refused(call, words)             \
	do {                                    \
		assert_false(call);             \
		assert_says(fault.text, words); \
	} while (0)
#define assert_span(a, b) assert_true(span_eq(a, b))
#define SPAN(array) span_at(array, sizeof(array))

void assert_says(const char *text, const char *words);

/* A file of $MCDATA_SHARED/vectors. The test is skipped without it. */
json_t *load(const char *name);
const char *text_of(json_t *object, const char *key);
uint64_t number_of(json_t *object, const char *key);
uint32_t id_of(json_t *object, const char *key);
/* These live until the program ends. */
struct span octets(const char *hex);
struct span octets_of(json_t *object, const char *key);
/* Right-aligned in @len octets. */
void copy_of(void *to, size_t len, json_t *object, const char *key);

int test_ibc(void);
int test_kms(void);
int test_mikey(void);
int test_protect(void);
int test_mbms(void);

#endif
