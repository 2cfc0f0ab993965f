/* SPDX-License-Identifier: GPL-2.0-or-later */
#ifndef LIBSRTP_PEER_H
#define LIBSRTP_PEER_H

#include <srtp2/srtp.h>
#include <stdint.h>

srtp_t peer_open(uint8_t *secret, int secret_len, uint8_t *mki, int mki_len,
		 int outbound);
int peer_apply(srtp_t session, int outbound, int control, void *data, int len);
void peer_close(srtp_t session);

#endif
