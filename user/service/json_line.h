/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * The lines of the control socket. Jansson's own reader and writer take an
 * octet at a time, which made them most of the cost of a session.
 */
#ifndef SERVICE_JSON_LINE_H
#define SERVICE_JSON_LINE_H

#include <jansson.h>

#include "proto/buf.h"

/* As json_loadb(), to which it leaves all but plain objects in ASCII. */
json_t *json_line_read(struct span line, size_t flags, json_error_t *error);
/* As JSON_COMPACT, with ten digits in a real. */
void json_value_put(struct buf *out, json_t *json);
/* The same, and a line end. */
void json_line_put(struct buf *out, json_t *json);
/* The members of @object, each after a comma. It may be NULL. */
void json_members_put(struct buf *out, json_t *object);

#endif
