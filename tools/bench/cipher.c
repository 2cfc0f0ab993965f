// SPDX-License-Identifier: GPL-2.0-or-later
/* The user-space peers of the module's SRTP. */

#include <err.h>
#include <openssl/evp.h>
#include <srtp2/srtp.h>
#include <stdbool.h>
#include <string.h>

#include "cipher.h"

#define KEY_LEN 16
#define SALT_LEN 12
#define SSRC 0x11223344
#define LABEL_KEY 0
#define LABEL_SALT 2

static unsigned char master[] = "benchmark masterkey and salt";
static unsigned char mki[MKI_LEN] = { 0, 0, 0, 1 };
static unsigned char session_salt[SALT_LEN];

void *libsrtp_new(void)
{
	srtp_master_key_t key = { master, mki, MKI_LEN };
	srtp_master_key_t *keys[] = { &key };
	srtp_policy_t policy = {
		.ssrc = { ssrc_specific, SSRC },
		.keys = keys,
		.num_master_keys = 1,
	};
	static bool started;
	srtp_t session;

	if (!started && srtp_init())
		errx(1, "libsrtp2 does not start");
	started = true;
	srtp_crypto_policy_set_aes_gcm_128_16_auth(&policy.rtp);
	srtp_crypto_policy_set_aes_gcm_128_16_auth(&policy.rtcp);
	if (srtp_create(&session, &policy))
		errx(1, "libsrtp2 refuses AES-GCM");
	return session;
}

int libsrtp_protect(void *state, uint8_t *packet, int len)
{
	return srtp_protect_mki(state, packet, &len, 1, 0) ? -1 : len;
}

int libsrtp_unprotect(void *state, uint8_t *packet, int len)
{
	return srtp_unprotect_mki(state, packet, &len, 1) ? -1 : len;
}

/* RFC 3711 4.3 */
static void derive(EVP_CIPHER_CTX *ctx, uint8_t label, uint8_t *out, int len)
{
	uint8_t iv[16] = { 0 };

	memcpy(iv, master + KEY_LEN, SALT_LEN);
	iv[7] ^= label;
	memset(out, 0, len);
	if (!EVP_EncryptInit_ex(ctx, EVP_aes_128_ctr(), NULL, master, iv) ||
	    !EVP_EncryptUpdate(ctx, out, &len, out, len))
		errx(1, "OpenSSL refuses AES-CTR");
}

void *openssl_new(void)
{
	EVP_CIPHER_CTX *ctx = EVP_CIPHER_CTX_new();
	uint8_t key[KEY_LEN];

	if (!ctx)
		errx(1, "out of memory");
	derive(ctx, LABEL_KEY, key, KEY_LEN);
	derive(ctx, LABEL_SALT, session_salt, SALT_LEN);
	if (!EVP_DecryptInit_ex(ctx, EVP_aes_128_gcm(), NULL, key, NULL))
		errx(1, "OpenSSL refuses AES-GCM");
	return ctx;
}

int openssl_unprotect(void *state, uint8_t *packet, int len)
{
	int size = len - RTP_HEADER - TAG_LEN - MKI_LEN, done, i;
	uint8_t *payload = packet + RTP_HEADER, iv[SALT_LEN] = { 0 };

	if (size < 0)
		return -1;
	memcpy(iv + 2, packet + 8, 4);
	memcpy(iv + 10, packet + 2, 2);
	for (i = 0; i < SALT_LEN; i++)
		iv[i] ^= session_salt[i];
	if (!EVP_DecryptInit_ex(state, NULL, NULL, NULL, iv) ||
	    !EVP_DecryptUpdate(state, NULL, &done, packet, RTP_HEADER) ||
	    !EVP_DecryptUpdate(state, payload, &done, payload, size) ||
	    !EVP_CIPHER_CTX_ctrl(state, EVP_CTRL_GCM_SET_TAG, TAG_LEN,
				 payload + size) ||
	    EVP_DecryptFinal_ex(state, payload + size, &done) <= 0)
		return -1;
	return RTP_HEADER + size;
}
