/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * TLS between buffers. The caller does the I/O, and so can move many records
 * in one system call. Functions return NULL, or what went wrong.
 */
#ifndef DAEMON_TLS_H
#define DAEMON_TLS_H

#include <openssl/ssl.h>

#include "proto/buf.h"

/* @server_name is NULL for a connection that we accepted. */
SSL *tls_new(const char *server_name);
/*
 * Consumes all of @wire. Appends what it holds to @plain, and what the
 * handshake has to say to @reply. @ended tells of a close_notify.
 */
const char *tls_decrypt(SSL *ssl, struct span wire, struct buf *plain,
			struct buf *reply, bool *ended);
const char *tls_encrypt(SSL *ssl, struct span plain, struct buf *wire);
void tls_shutdown(SSL *ssl, struct buf *wire);

#endif
