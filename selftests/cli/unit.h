/* SPDX-License-Identifier: GPL-2.0-or-later */
/* What the unit tests share. */
#ifndef TEST_UNIT_H
#define TEST_UNIT_H

#include <errno.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

#include "model.h"
#include "run.h"

/* It needs the standard headers above. */
#include <cmocka.h>

/* A test that starts with an empty model, and the same random numbers */
#define UNIT(test) cmocka_unit_test_setup(test, unit_setup)

int unit_setup(void **state);
/* A number below @limit. MCDATA_SEED in the environment gives other ones. */
unsigned int unit_random(unsigned int limit);
/* Run "mcdata @verb FILE" on a file that holds @text. */
int unit_run_file(const char *verb, const char *text);
void assert_contains(const char *text, const char *part);
/* The last run had @expected as its @status, and @message on standard error. */
void assert_refused(int status, int expected, const char *message);

int textfile_tests(void);
int value_tests(void);
int library_tests(void);
int command_tests(void);
int apply_tests(void);

#endif /* TEST_UNIT_H */
