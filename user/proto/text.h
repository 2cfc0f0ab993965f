/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Encodings, random names, and the taming of text that a peer chose. */
#ifndef PROTO_TEXT_H
#define PROTO_TEXT_H

#include "proto/buf.h"

#define FILE_NAME_MAX 200

/* Writes @len unguessable letters and digits, five bits each, and a NUL. */
void random_token(char *out, size_t len);

#define TOKEN_BUCKETS 4096

/* Spreads such tokens evenly over so many maps, which then stay shallow. */
static inline size_t token_bucket(struct span token)
{
	size_t bucket = 0;

	for (size_t i = 0; i < 4 && i < token.n; i++)
		bucket = bucket * 37 + (unsigned char)token.p[i];
	return bucket % TOKEN_BUCKETS;
}

void random_bytes(void *out, size_t len);

void base64_encode(struct buf *out, struct span data);
bool base64_decode(struct buf *out, struct span text);

/* Is it UTF-8, without a NUL? */
bool text_valid(struct span s);
/* And without any of what text_escape() would hide, but for tabs? */
bool text_printable(struct span s);
/* Appends @s, with U+FFFD for each NUL and each octet that is not UTF-8. */
void text_repair(struct buf *out, struct span s);
/*
 * Appends @s for a terminal or a log: controls, line ends, marks that turn the
 * writing direction and octets that are not UTF-8 become \xNN.
 */
void text_escape(struct buf *out, struct span s);
/*
 * Appends the last part of @name as a file name that is safe to create and to
 * type: visible, no option, no controls, at most FILE_NAME_MAX octets.
 */
void text_file_name(struct buf *out, struct span name);
/* Could it be the URI of a user or a group? */
bool text_is_uri(struct span s);

#endif
