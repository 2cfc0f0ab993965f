/* SPDX-License-Identifier: GPL-2.0-or-later */
/* A line of the control socket. */
#ifndef SERVICE_JSON_LINE_H
#define SERVICE_JSON_LINE_H

#include <jansson.h>

#include "proto/buf.h"

/*
 * Appends what json_dumps() gives in its compact form, and a line end. That
 * function spends most of its time looking for loops and for bad UTF-8, and
 * our values have neither.
 */
void json_line_put(struct buf *out, json_t *value);

#endif
