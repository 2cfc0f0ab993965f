/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Octets as hexadecimal digits. */
#ifndef PROTO_HEX_H
#define PROTO_HEX_H

#include "proto/buf.h"

/* Lower case. */
void hex_put(struct buf *out, const void *data, size_t len);
/* Exactly @len octets, in either case, with any blanks between them. */
bool hex_parse(struct span text, void *out, size_t len);

#endif
