/* SPDX-License-Identifier: GPL-2.0-or-later */
/* What the fuzz targets share. */
#ifndef TEST_FUZZ_H
#define TEST_FUZZ_H

#include <assert.h>
#include <stdlib.h>
#include <string.h>

#include "model.h"
#include "run.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t len);

/* A failure has a message, and nothing written can steer a terminal. */
static inline void fuzz_check_run(int status)
{
	assert(!status || *run_err);
	assert(!strpbrk(run_out, "\x1b\r\b\a"));
	assert(!strpbrk(run_err, "\x1b\r\b\a"));
}

#endif /* TEST_FUZZ_H */
