/* SPDX-License-Identifier: GPL-2.0-or-later */
/* HTTP Digest as MSRP's AUTH uses it (RFC 4976, section 9.1). */
#ifndef PROTO_DIGEST_H
#define PROTO_DIGEST_H

#include "proto/buf.h"

#define DIGEST_HEX_SIZE 33

/* The parameters of a challenge, of credentials or of Authentication-Info. */
struct digest {
	struct span username, realm, nonce, uri, response;
	struct span qop, nc, cnonce, opaque, algorithm, rspauth;
};

bool digest_parse(struct span text, struct digest *d);
/* @method is "AUTH" for the response, and "" for rspauth. */
bool digest_compute(const struct digest *d, const char *method,
		    const char *password, char hex[DIGEST_HEX_SIZE]);
/* Compares @claim with what digest_compute() gives, in constant time. */
bool digest_verify(const struct digest *d, const char *method,
		   const char *password, struct span claim);
/* The Authorization line. */
void digest_put_credentials(struct buf *out, const struct digest *d);

#endif
