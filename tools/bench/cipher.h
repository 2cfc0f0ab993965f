/* SPDX-License-Identifier: GPL-2.0-or-later */
#ifndef BENCH_CIPHER_H
#define BENCH_CIPHER_H

#include <stdint.h>

#define RTP_HEADER 12
#define TAG_LEN 16
#define MKI_LEN 4

/*
 * User-space SRTP with AES-128-GCM, under the key and MKI that srtp.py gives
 * the module. The functions work in place, and return the packet's new length
 * or -1.
 */
void *libsrtp_new(void);
int libsrtp_protect(void *state, uint8_t *packet, int len);
int libsrtp_unprotect(void *state, uint8_t *packet, int len);

/* The cipher alone: no MKI look-up, no ROC and no replay window. */
void *openssl_new(void);
int openssl_unprotect(void *state, uint8_t *packet, int len);

#endif /* BENCH_CIPHER_H */
