// SPDX-License-Identifier: GPL-2.0-or-later
/* What the server's and the client's side of MBMS share. */
#include <openssl/evp.h>
#include <stdlib.h>

#include "daemon/control.h"
#include "daemon/mbms_client.h"
#include "daemon/mbms_server.h"
#include "proto/hex.h"
#include "proto/text.h"

static bool is_client(void)
{
	return config->roles == ROLE_CLIENT;
}

void mbms_configure(void)
{
	if (is_client())
		listening_review();
	else
		bearers_configure();
}

void mbms_stop(void)
{
	listening_stop();
	bearers_stop();
	channels_stop();
}

void mbms_session_opened(struct session *session)
{
	if (!session->group || session->service == SERVICE_IPCON)
		return;
	if (is_client())
		listening_review_soon();
	else
		link_open(session);
}

void mbms_session_closed(struct session *session)
{
	session->mbms_joined = false;
	if (session->mbms_link)
		link_close(session->mbms_link);
	if (session->mbms_acks)
		acks_free(session);
}

void mbms_token(char token[MBMS_TOKEN_LEN + 1], struct span a, struct span b)
{
	EVP_MD_CTX *ctx = must(EVP_MD_CTX_new());
	uint8_t hash[EVP_MAX_MD_SIZE];
	struct buf hex = {};

	if (!EVP_DigestInit(ctx, EVP_sha256()) ||
	    !EVP_DigestUpdate(ctx, a.p, a.n) ||
	    !EVP_DigestUpdate(ctx, b.p, b.n) ||
	    !EVP_DigestFinal(ctx, hash, NULL))
		abort();
	EVP_MD_CTX_free(ctx);
	hex_put(&hex, hash, MBMS_TOKEN_LEN / 2);
	memcpy(token, buf_cstr(&hex), MBMS_TOKEN_LEN + 1);
	buf_free(&hex);
}

void mbms_file_token(char token[MBMS_TOKEN_LEN + 1], const struct sdp *offer)
{
	struct span selector = NO_SPAN, transfer = NO_SPAN;

	for (size_t i = 0; i < offer->passed_count; i++) {
		struct span line = offer->passed[i];

		if (span_skip(&line, "file-selector:"))
			selector = line;
		else if (span_skip(&line, "file-transfer-id:"))
			transfer = line;
	}
	token[0] = '\0';
	if (selector.n &&
	    (transfer.n || memmem(selector.p, selector.n, "hash:", 5)))
		mbms_token(token, selector, transfer);
}

void mbms_emit(const char *to, const char *id, struct span usage,
	       struct span sdp, struct span mikey)
{
	json_t *event = json_pack("{s:s,s:s*}", "to", to, "message", id);
	struct buf digits = {};

	json_put_text(event, "usage", usage);
	if (sdp.n)
		json_put_text(event, "sdp", sdp);
	if (mikey.n) {
		base64_encode(&digits, mikey);
		json_put_text(event, "mikey", buf_view(&digits));
		json_object_set_new(event, "mikey-encoding",
				    json_string(config->keys.mikey_base64 ?
							"base64" :
							"binary"));
	}
	control_event("mbms-message", event);
	buf_free(&digits);
}
