/* SPDX-License-Identifier: GPL-2.0-or-later */
/* What every fuzz target needs. */
#ifndef FUZZ_PROTO_FUZZ_H
#define FUZZ_PROTO_FUZZ_H

#include <stdlib.h>

#include "proto/buf.h"

/* A property that must hold for every input. */
#define require(condition) ((condition) ? (void)0 : abort())

int LLVMFuzzerInitialize(int *argc, char ***argv);
int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

#endif
