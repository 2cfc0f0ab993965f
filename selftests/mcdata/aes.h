/* SPDX-License-Identifier: GPL-2.0-or-later */
#ifndef AES_H
#define AES_H

#include <stdint.h>

int ctr_stream(const uint8_t *key, int key_len, const uint8_t *iv, int len,
	       uint8_t *out);
int gcm_seal(const uint8_t *key, int key_len, const uint8_t *iv,
	     const uint8_t *aad, int aad_len, const uint8_t *plain, int len,
	     uint8_t *out);

#endif
