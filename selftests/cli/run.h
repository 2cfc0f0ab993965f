/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Runs the mcdata command inside the test, and keeps what it writes. */
#ifndef TEST_RUN_H
#define TEST_RUN_H

#include "../../tools/cli/cli.h"

/* Of the last run */
extern char *run_out, *run_err;

void run_begin(struct cli *cli);
/* Returns the exit status. */
int run_end(struct cli *cli);
/* Both, around a command whose words are parted by spaces. */
__printf(1, 2) int run(const char *format, ...);

/* The path of a file with this content. Each call replaces the last. */
const char *run_file(const void *data, size_t len);

#endif /* TEST_RUN_H */
