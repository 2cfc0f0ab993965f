// SPDX-License-Identifier: GPL-2.0-or-later
/* libsrtp2 with AES-GCM and one MKI, for lib/srtp.py. */
#include "libsrtp_peer.h"

#include <stdbool.h>
#include <stddef.h>

srtp_t peer_open(uint8_t *secret, int secret_len, uint8_t *mki, int mki_len,
		 int outbound)
{
	srtp_master_key_t key = { secret, mki, mki_len };
	srtp_master_key_t *keys[] = { &key };
	srtp_policy_t policy = {
		.ssrc.type = outbound ? ssrc_any_outbound : ssrc_any_inbound,
		.keys = keys,
		.num_master_keys = 1,
	};
	static bool ready;
	srtp_t session;

	if (!ready && srtp_init())
		return NULL;
	ready = true;

	if (secret_len == SRTP_AES_GCM_128_KEY_LEN_WSALT)
		srtp_crypto_policy_set_aes_gcm_128_16_auth(&policy.rtp);
	else
		srtp_crypto_policy_set_aes_gcm_256_16_auth(&policy.rtp);
	policy.rtcp = policy.rtp;
	return srtp_create(&session, &policy) ? NULL : session;
}

/* Works in place. Returns the new length, or libsrtp2's status negated. */
int peer_apply(srtp_t session, int outbound, int control, void *data, int len)
{
	srtp_err_status_t status;

	if (outbound && control)
		status = srtp_protect_rtcp_mki(session, data, &len, 1, 0);
	else if (outbound)
		status = srtp_protect_mki(session, data, &len, 1, 0);
	else if (control)
		status = srtp_unprotect_rtcp_mki(session, data, &len, 1);
	else
		status = srtp_unprotect_mki(session, data, &len, 1);
	return status ? -(int)status : len;
}

void peer_close(srtp_t session)
{
	srtp_dealloc(session);
}
