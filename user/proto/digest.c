// SPDX-License-Identifier: GPL-2.0-or-later
#include <openssl/crypto.h>
#include <openssl/evp.h>
#include <stdio.h>

#include "proto/digest.h"

bool digest_parse(struct span text, struct digest *d)
{
	const struct {
		const char *name;
		struct span *value;
	} known[] = {
		{ "username", &d->username },
		{ "realm", &d->realm },
		{ "nonce", &d->nonce },
		{ "uri", &d->uri },
		{ "response", &d->response },
		{ "qop", &d->qop },
		{ "nc", &d->nc },
		{ "cnonce", &d->cnonce },
		{ "opaque", &d->opaque },
		{ "algorithm", &d->algorithm },
		{ "rspauth", &d->rspauth },
	};

	*d = (struct digest){};
	span_skip(&text, "Digest ");
	while (text.n) {
		struct span value = span_cut_quoted(&text, ',');
		struct span name = span_trim(span_cut(&value, '='));

		if (!value.p || !span_made_of(name, "-"))
			return false;
		value = span_unquote(span_trim(value));
		/* Values are quoted again in the reply, so must not escape. */
		if (memchr(value.p, '"', value.n) ||
		    memchr(value.p, '\\', value.n))
			return false;
		for (size_t i = 0; i < ARRAY_SIZE(known); i++) {
			if (!span_is(name, known[i].name))
				continue;
			if (known[i].value->p)
				return false;
			*known[i].value = value;
		}
	}
	return !d->algorithm.p || span_is(d->algorithm, "MD5");
}

/* The MD5 of @parts with colons between them. */
static bool hash(const struct span *parts, size_t count, char *hex)
{
	EVP_MD_CTX *ctx = must(EVP_MD_CTX_new());
	bool ok = EVP_DigestInit(ctx, EVP_md5());
	unsigned char md[16];

	for (size_t i = 0; ok && i < count; i++)
		ok = EVP_DigestUpdate(ctx, ":", i > 0) &&
		     EVP_DigestUpdate(ctx, parts[i].p, parts[i].n);
	ok = ok && EVP_DigestFinal(ctx, md, NULL);
	for (size_t i = 0; ok && i < sizeof(md); i++)
		snprintf(hex + 2 * i, 3, "%02x", md[i]);
	EVP_MD_CTX_free(ctx);
	OPENSSL_cleanse(md, sizeof(md));
	return ok;
}

bool digest_compute(const struct digest *d, const char *method,
		    const char *password, char hex[DIGEST_HEX_SIZE])
{
	char ha1[DIGEST_HEX_SIZE], ha2[DIGEST_HEX_SIZE];
	const struct span a1[] = { d->username, d->realm, span_of(password) };
	const struct span a2[] = { span_of(method), d->uri };
	const struct span all[] = {
		{ ha1, sizeof(ha1) - 1 }, d->nonce, d->nc, d->cnonce, d->qop,
		{ ha2, sizeof(ha2) - 1 },
	};
	bool ok = hash(a1, ARRAY_SIZE(a1), ha1) &&
		  hash(a2, ARRAY_SIZE(a2), ha2) &&
		  hash(all, ARRAY_SIZE(all), hex);

	OPENSSL_cleanse(ha1, sizeof(ha1));
	return ok;
}

bool digest_verify(const struct digest *d, const char *method,
		   const char *password, struct span claim)
{
	char hex[DIGEST_HEX_SIZE];

	return claim.n == sizeof(hex) - 1 &&
	       digest_compute(d, method, password, hex) &&
	       !CRYPTO_memcmp(hex, claim.p, claim.n);
}

static void put_quoted(struct buf *out, const char *name, struct span value)
{
	if (!value.p)
		return;
	buf_printf(out, "%s=\"", name);
	buf_span(out, value);
	buf_str(out, "\", ");
}

void digest_put_credentials(struct buf *out, const struct digest *d)
{
	buf_str(out, "Authorization: Digest ");
	put_quoted(out, "username", d->username);
	put_quoted(out, "realm", d->realm);
	put_quoted(out, "nonce", d->nonce);
	put_quoted(out, "uri", d->uri);
	put_quoted(out, "response", d->response);
	put_quoted(out, "cnonce", d->cnonce);
	put_quoted(out, "opaque", d->opaque);
	buf_str(out, "qop=auth, nc=");
	buf_span(out, d->nc);
	buf_str(out, "\r\n");
}
