/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Memory that is wiped before it is given back. */
#ifndef PROTO_SECRET_H
#define PROTO_SECRET_H

#include "proto/buf.h"

#define wipe(object) explicit_bzero(object, sizeof(*(object)))

/* Like free() and realloc(), for anything that malloc() returned. */
void secret_free(void *p);
void *secret_realloc(void *p, size_t size);

/* Make room first, so that growing leaves no copy of @b behind. */
void secret_reserve(struct buf *b, size_t n);
void secret_buf_free(struct buf *b);

#endif
