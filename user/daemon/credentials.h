/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Our certificate, and the check of a peer's. */
#ifndef DAEMON_CREDENTIALS_H
#define DAEMON_CREDENTIALS_H

#include <openssl/ssl.h>

#include "proto/sdp.h"
#include "service/config.h"

/* What a peer must prove: any one fingerprint or, with none, the name. */
struct expectation {
	char *name;
	struct hash *fingerprints;
	size_t count;
};

/* Loads what @c names. With no certificate, the context gets none yet. */
SSL_CTX *credentials_load(const struct config *c, struct refusal *r);
/*
 * Takes over @ctx and uses it from now on. If it has no certificate, it gets
 * the one in the state directory, which is made if need be.
 */
bool credentials_use(SSL_CTX *ctx, struct refusal *r);
void credentials_free(void);

SSL_CTX *credentials_context(void);
const struct hash *credentials_fingerprint(void);
/* Returns NULL, or why the peer of @ssl is not the expected one. */
const char *credentials_check(SSL *ssl, const struct expectation *expected);

/* The cause of OpenSSL's last failure, which is then forgotten. */
const char *openssl_reason(void);

#endif
