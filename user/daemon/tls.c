// SPDX-License-Identifier: GPL-2.0-or-later
#include "daemon/credentials.h"
#include "daemon/tls.h"
#include "service/address.h"

/* The ends of every BIO, for the length of one call. */
static struct span input;
static struct buf *output;

static int bio_read(BIO *bio, char *to, size_t len, size_t *done)
{
	BIO_clear_retry_flags(bio);
	*done = len < input.n ? len : input.n;
	if (!*done) {
		BIO_set_retry_read(bio);
		return 0;
	}
	memcpy(to, input.p, *done);
	input = span_from(input, *done);
	return 1;
}

static int bio_write(BIO *bio, const char *data, size_t len, size_t *done)
{
	buf_add(output, data, len);
	*done = len;
	return 1;
}

static long bio_control(BIO *bio, int command, long number, void *arg)
{
	return command == BIO_CTRL_FLUSH;
}

SSL *tls_new(const char *server_name)
{
	static BIO_METHOD *method;
	SSL *ssl = must(SSL_new(credentials_context()));
	union address address;
	BIO *bio;

	if (!method) {
		method = must(BIO_meth_new(BIO_get_new_index() |
						   BIO_TYPE_SOURCE_SINK,
					   "buffers"));
		BIO_meth_set_read_ex(method, bio_read);
		BIO_meth_set_write_ex(method, bio_write);
		BIO_meth_set_ctrl(method, bio_control);
	}
	bio = must(BIO_new(method));
	BIO_set_init(bio, 1);
	SSL_set_bio(ssl, bio, bio);
	SSL_set_mode(ssl, SSL_MODE_RELEASE_BUFFERS);
	if (!server_name) {
		SSL_set_accept_state(ssl);
		return ssl;
	}
	SSL_set_connect_state(ssl);
	if (!address_parse(span_of(server_name), 0, &address))
		SSL_set_tlsext_host_name(ssl, server_name);
	return ssl;
}

const char *tls_decrypt(SSL *ssl, struct span wire, struct buf *plain,
			struct buf *reply, bool *ended)
{
	const size_t record = SSL3_RT_MAX_PLAIN_LENGTH;
	size_t n;
	int error;

	input = wire;
	output = reply;
	while (SSL_read_ex(ssl, buf_room(plain, record), record, &n)) {
		plain->n += n;
		if (!input.n && !SSL_has_pending(ssl))
			return NULL;
	}
	error = SSL_get_error(ssl, 0);
	*ended = error == SSL_ERROR_ZERO_RETURN;
	return *ended || error == SSL_ERROR_WANT_READ ? NULL : openssl_reason();
}

const char *tls_encrypt(SSL *ssl, struct span plain, struct buf *wire)
{
	size_t n;

	input = NO_SPAN;
	output = wire;
	return !plain.n || SSL_write_ex(ssl, plain.p, plain.n, &n) ?
		       NULL :
		       openssl_reason();
}

void tls_shutdown(SSL *ssl, struct buf *wire)
{
	input = NO_SPAN;
	output = wire;
	if (SSL_shutdown(ssl) < 0)
		openssl_reason();
}
