/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Unit tests of the protocol core. Each file runs a group. */
#ifndef PROTO_UNIT_H
#define PROTO_UNIT_H

#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

#include "proto/buf.h"

/* A string literal, with any NULs in it. */
#define OCTETS(literal) span_at(literal, sizeof(literal) - 1)

void assert_span(struct span got, struct span wanted);

int run_frames(void);
int run_sender(void);
int run_formats(void);

#endif
