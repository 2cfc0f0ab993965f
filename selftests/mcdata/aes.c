// SPDX-License-Identifier: GPL-2.0-or-later
/* OpenSSL's AES for lib/srtp.py. Each function returns true on success. */
#include "aes.h"

#include <openssl/evp.h>
#include <string.h>

#define TAG_LEN 16

int ctr_stream(const uint8_t *key, int key_len, const uint8_t *iv, int len,
	       uint8_t *out)
{
	const EVP_CIPHER *cipher = key_len == 16 ? EVP_aes_128_ctr() :
						   EVP_aes_256_ctr();
	EVP_CIPHER_CTX *ctx = EVP_CIPHER_CTX_new();
	int ok, done;

	memset(out, 0, len);
	ok = ctx && EVP_EncryptInit(ctx, cipher, key, iv) &&
	     EVP_EncryptUpdate(ctx, out, &done, out, len);
	EVP_CIPHER_CTX_free(ctx);
	return ok;
}

/* @out gets the ciphertext and then the tag. */
int gcm_seal(const uint8_t *key, int key_len, const uint8_t *iv,
	     const uint8_t *aad, int aad_len, const uint8_t *plain, int len,
	     uint8_t *out)
{
	const EVP_CIPHER *cipher = key_len == 16 ? EVP_aes_128_gcm() :
						   EVP_aes_256_gcm();
	EVP_CIPHER_CTX *ctx = EVP_CIPHER_CTX_new();
	int ok, done;

	ok = ctx && EVP_EncryptInit(ctx, cipher, key, iv) &&
	     EVP_EncryptUpdate(ctx, NULL, &done, aad, aad_len) &&
	     EVP_EncryptUpdate(ctx, out, &done, plain, len) &&
	     EVP_EncryptFinal_ex(ctx, out + len, &done) &&
	     EVP_CIPHER_CTX_ctrl(ctx, EVP_CTRL_GCM_GET_TAG, TAG_LEN, out + len);
	EVP_CIPHER_CTX_free(ctx);
	return ok;
}
