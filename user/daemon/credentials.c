// SPDX-License-Identifier: GPL-2.0-or-later
#include <openssl/err.h>
#include <openssl/pem.h>
#include <openssl/x509v3.h>
#include <unistd.h>

#include "common/textfile.h"
#include "daemon/credentials.h"
#include "daemon/files.h"
#include "proto/text.h"

#define OWN_FILE "certificate.pem"
#define PEM_SIZE_MAX (4 << 20)

static SSL_CTX *context;
static struct hash own_fingerprint;

const char *openssl_reason(void)
{
	const char *reason = ERR_reason_error_string(ERR_peek_error());

	ERR_clear_error();
	return reason ? reason : "TLS failed";
}

/* Which session a connection is for shows only later: see credentials_check(). */
static int check_later(X509_STORE_CTX *store, void *arg)
{
	return 1;
}

static int no_password(char *buffer, int size, int writing, void *arg)
{
	return -1;
}

static bool add_certificates(SSL_CTX *ctx, BIO *pem, bool own)
{
	size_t count = 0;
	bool ok = true;

	for (X509 *cert;
	     ok && (cert = PEM_read_bio_X509(pem, NULL, no_password, NULL));
	     count++) {
		if (!own)
			ok = X509_STORE_add_cert(SSL_CTX_get_cert_store(ctx),
						 cert);
		else if (count)
			ok = SSL_CTX_add1_chain_cert(ctx, cert);
		else
			ok = SSL_CTX_use_certificate(ctx, cert);
		X509_free(cert);
	}
	if (!ok || !count ||
	    ERR_GET_REASON(ERR_peek_last_error()) != PEM_R_NO_START_LINE)
		return false;
	ERR_clear_error();
	return true;
}

static bool add_key(SSL_CTX *ctx, BIO *pem)
{
	EVP_PKEY *key = PEM_read_bio_PrivateKey(pem, NULL, no_password, NULL);
	bool ok = key && SSL_CTX_use_PrivateKey(ctx, key) &&
		  SSL_CTX_check_private_key(ctx);

	EVP_PKEY_free(key);
	return ok;
}

enum pem_kind {
	PEM_CHAIN,
	PEM_KEY,
	PEM_AUTHORITIES
};

static bool load(SSL_CTX *ctx, const char *path, enum pem_kind kind,
		 struct refusal *r)
{
	struct textfile file;
	BIO *pem;
	bool ok;

	if (textfile_read(&file, path, PEM_SIZE_MAX))
		return deny(r, "config", "%s: %s", path, file.error);
	pem = must(BIO_new_mem_buf(file.text, (int)file.len));
	ok = kind == PEM_KEY ? add_key(ctx, pem) :
			       add_certificates(ctx, pem, kind == PEM_CHAIN);
	BIO_free(pem);
	textfile_free(&file);
	return ok ||
	       deny(r, "config", "%s: no usable %s in PEM form (%s)", path,
		    kind == PEM_KEY ? "unencrypted key for the certificate" :
				      "certificate",
		    openssl_reason());
}

SSL_CTX *credentials_load(const struct config *c, struct refusal *r)
{
	SSL_CTX *ctx = must(SSL_CTX_new(TLS_method()));

	SSL_CTX_set_min_proto_version(ctx, TLS1_2_VERSION);
	SSL_CTX_set_options(ctx, SSL_OP_NO_RENEGOTIATION | SSL_OP_NO_TICKET);
	SSL_CTX_set_num_tickets(ctx, 0);
	SSL_CTX_set_session_cache_mode(ctx, SSL_SESS_CACHE_OFF);
	SSL_CTX_set_mode(ctx, SSL_MODE_NO_AUTO_CHAIN);
	SSL_CTX_set_verify(ctx, SSL_VERIFY_PEER, NULL);
	SSL_CTX_set_cert_verify_callback(ctx, check_later, NULL);
	if (!c->ca_file)
		X509_STORE_load_path(SSL_CTX_get_cert_store(ctx),
				     X509_get_default_cert_dir());
	if ((!c->ca_file || load(ctx, c->ca_file, PEM_AUTHORITIES, r)) &&
	    (!c->certificate || (load(ctx, c->certificate, PEM_CHAIN, r) &&
				 load(ctx, c->private_key, PEM_KEY, r))))
		return ctx;
	SSL_CTX_free(ctx);
	return NULL;
}

/* Only its fingerprint counts, so it names nobody and never expires. */
static bool make_certificate(struct refusal *r)
{
	EVP_PKEY *key = must(EVP_EC_gen("P-256"));
	BIO *pem = must(BIO_new(BIO_s_secmem()));
	X509 *cert = must(X509_new());
	X509_NAME *name = X509_get_subject_name(cert);
	uint64_t serial;
	char *text;
	bool ok;

	random_bytes(&serial, sizeof(serial));
	ok = X509_set_version(cert, X509_VERSION_3) &&
	     ASN1_INTEGER_set_uint64(X509_get_serialNumber(cert), serial | 1) &&
	     X509_NAME_add_entry_by_txt(name, "CN", MBSTRING_ASC,
					(const void *)"mcdatad", -1, -1, 0) &&
	     X509_set_issuer_name(cert, name) &&
	     ASN1_TIME_set(X509_getm_notBefore(cert), 0) &&
	     ASN1_TIME_set_string(X509_getm_notAfter(cert),
				  "99991231235959Z") &&
	     X509_set_pubkey(cert, key) && X509_sign(cert, key, EVP_sha256()) &&
	     PEM_write_bio_X509(pem, cert) &&
	     PEM_write_bio_PrivateKey(pem, key, NULL, NULL, 0, NULL, NULL);
	if (ok) {
		long len = BIO_get_mem_data(pem, &text);

		ok = state_write(OWN_FILE, span_at(text, len), r);
	} else {
		deny(r, "failed", "cannot make a certificate: %s",
		     openssl_reason());
	}
	X509_free(cert);
	BIO_free(pem);
	EVP_PKEY_free(key);
	return ok;
}

static bool load_own(SSL_CTX *ctx, struct refusal *r)
{
	char *path = state_path(OWN_FILE);
	bool ok = (!access(path, F_OK) || make_certificate(r)) &&
		  load(ctx, path, PEM_CHAIN, r) && load(ctx, path, PEM_KEY, r);

	free(path);
	return ok;
}

static void fingerprint(X509 *cert, enum hash_kind kind, struct hash *hash)
{
	EVP_MD *md = must(EVP_MD_fetch(NULL, hash_name(kind), NULL));
	unsigned int len = 0;

	X509_digest(cert, md, hash->value, &len);
	hash->kind = kind;
	hash->len = len;
	EVP_MD_free(md);
}

bool credentials_use(SSL_CTX *ctx, struct refusal *r)
{
	if (!SSL_CTX_get0_certificate(ctx) && !load_own(ctx, r)) {
		SSL_CTX_free(ctx);
		return false;
	}
	SSL_CTX_free(context);
	context = ctx;
	fingerprint(SSL_CTX_get0_certificate(ctx), HASH_SHA256,
		    &own_fingerprint);
	return true;
}

void credentials_free(void)
{
	SSL_CTX_free(context);
	context = NULL;
}

SSL_CTX *credentials_context(void)
{
	return context;
}

const struct hash *credentials_fingerprint(void)
{
	return &own_fingerprint;
}

static const char *check_name(SSL *ssl, X509 *cert, const char *name)
{
	X509_STORE_CTX *store = must(X509_STORE_CTX_new());
	int error = X509_V_ERR_UNSPECIFIED;

	if (X509_STORE_CTX_init(store, SSL_CTX_get_cert_store(context), cert,
				SSL_get_peer_cert_chain(ssl))) {
		X509_VERIFY_PARAM *param = X509_STORE_CTX_get0_param(store);

		X509_VERIFY_PARAM_set_purpose(param, X509_PURPOSE_SSL_SERVER);
		X509_VERIFY_PARAM_set_auth_level(param, 2);
		X509_VERIFY_PARAM_set_hostflags(
			param, X509_CHECK_FLAG_NO_PARTIAL_WILDCARDS);
		if ((X509_VERIFY_PARAM_set1_ip_asc(param, name) ||
		     X509_VERIFY_PARAM_set1_host(param, name, 0)) &&
		    X509_verify_cert(store) > 0)
			error = X509_V_OK;
		else if (X509_STORE_CTX_get_error(store))
			error = X509_STORE_CTX_get_error(store);
	}
	X509_STORE_CTX_free(store);
	ERR_clear_error();
	return error ? X509_verify_cert_error_string(error) : NULL;
}

const char *credentials_check(SSL *ssl, const struct expectation *expected)
{
	X509 *cert = SSL_get0_peer_certificate(ssl);
	struct hash actual;

	if (!cert)
		return "the peer has no certificate";
	if (!expected->count)
		return check_name(ssl, cert, expected->name);
	for (size_t i = 0; i < expected->count; i++) {
		const struct hash *hash = &expected->fingerprints[i];

		fingerprint(cert, hash->kind, &actual);
		if (actual.len == hash->len &&
		    !memcmp(actual.value, hash->value, hash->len))
			return NULL;
	}
	return "the certificate does not match the SDP's fingerprint";
}
