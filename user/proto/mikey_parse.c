// SPDX-License-Identifier: GPL-2.0-or-later
/* Taking an I_MESSAGE apart, in whatever order its payloads come. */
#include "proto/mikey.h"
#include "proto/mikey_wire.h"
#include "proto/take.h"
#include "proto/text.h"

struct reader {
	struct span in;
	struct mikey *m;
	struct fault *fault;
	int policy; /* the number that the map asks for, or -1 */
	bool has_time;
};

const char *mikey_payload_name(enum mikey_payload type)
{
	static const char *const names[] = {
		[MIKEY_SIGN] = "SIGN", [MIKEY_T] = "T",
		[MIKEY_ID] = "ID",     [MIKEY_SP] = "SP",
		[MIKEY_RAND] = "RAND", [MIKEY_TR] = "TR",
		[MIKEY_IDR] = "IDR",   [MIKEY_RANDR] = "RANDR",
		[MIKEY_EXT] = "EXT",   [MIKEY_SAKKE] = "SAKKE",
	};

	return type < ARRAY_SIZE(names) ? names[type] : NULL;
}

int64_t mikey_time(const struct mikey *m)
{
	int64_t seconds = m->stamp >> 32;

	return seconds + (seconds >> 31 ? 0 : 1LL << 32) - NTP_EPOCH;
}

bool mikey_decode(struct buf *out, struct span in, struct fault *fault)
{
	struct buf digits = {};
	bool good;

	if (in.n > 2 * MIKEY_SIZE_MAX)
		return reject(fault, "the message has more than %d octets",
			      MIKEY_SIZE_MAX);
	if (in.n && in.p[0] == MIKEY_VERSION) {
		buf_span(out, in);
		return true;
	}
	in = span_trim(in);
	span_skip(&in, "a=");
	span_skip(&in, "key-mgmt:");
	in = span_trim(in);
	span_skip(&in, "mikey ");
	for (size_t i = 0; i < in.n; i++) {
		if (!in.p[i] || !strchr(" \t\r\n", in.p[i]))
			buf_byte(&digits, in.p[i]);
	}
	while (digits.n % 4)
		buf_byte(&digits, '=');
	good = digits.n && base64_decode(out, buf_view(&digits));
	buf_free(&digits);
	return good ||
	       reject(fault, "not a MIKEY message, in binary or in base64");
}

static void read_generic_session(struct reader *r)
{
	struct mikey_srtp *srtp = &r->m->srtp;
	uint8_t cs_id = take_be(&r->in, 1), protocol = take_be(&r->in, 1);
	struct span policies = take(&r->in, take_be(&r->in, 1) & 0x7f);

	take_counted(&r->in, 2); /* session data */
	take_counted(&r->in, 1); /* SPI */
	if (srtp->has_cs_id || protocol != PROTOCOL_SRTP)
		return;
	srtp->has_cs_id = true;
	srtp->cs_id = cs_id;
	if (policies.n)
		r->policy = (uint8_t)policies.p[0];
}

static bool read_header(struct reader *r, unsigned int *next)
{
	unsigned int version = take_be(&r->in, 1), type = take_be(&r->in, 1);
	unsigned int prf, sessions, map;

	*next = take_be(&r->in, 1);
	prf = take_be(&r->in, 1) & 0x7f;
	r->m->csb_id = take_be(&r->in, 4);
	sessions = take_be(&r->in, 1);
	map = take_be(&r->in, 1);
	if (!r->in.p)
		return reject(r->fault, "the message is cut off in its header");
	if (version != MIKEY_VERSION)
		return reject(r->fault, "MIKEY version %u is not 1", version);
	if (type != DATA_SAKKE)
		return reject(r->fault, "data type %u is not 26, SAKKE", type);
	if (prf != PRF_HMAC_SHA256)
		return reject(r->fault, "PRF %u is not 1, HMAC-SHA-256", prf);
	if (map > MAP_GENERIC_ID)
		return reject(r->fault, "CS ID map type %u is unknown", map);

	if (map == MAP_SRTP_ID)
		take(&r->in, 9 * (size_t)sessions);
	while (map == MAP_GENERIC_ID && sessions--)
		read_generic_session(r);
	return r->in.p || reject(r->fault, "the message is cut off in its map");
}

static bool once(struct reader *r, struct span *field, struct span value,
		 const char *name)
{
	if (field->p)
		return reject(r->fault, "%s is given twice", name);
	*field = value;
	return true;
}

static uint64_t take_stamp(struct span *in, unsigned int type)
{
	return type <= TS_NTP ? take_be(in, 8) : take_be(in, 4) << 32;
}

static bool read_time(struct reader *r)
{
	unsigned int type = take_be(&r->in, 1);

	if (type == TS_COUNTER || type > TS_NTP_UTC_32)
		return reject(r->fault, "timestamp type %u is not NTP", type);
	if (r->has_time)
		return reject(r->fault, "T is given twice");
	r->has_time = true;
	r->m->stamp = take_stamp(&r->in, type);
	return true;
}

static bool read_identity(struct reader *r)
{
	unsigned int role = take_be(&r->in, 1);
	struct mikey_party *party = &r->m->responder;
	struct span value;

	take(&r->in, 1); /* senders call a UID a URI too */
	value = take_counted(&r->in, 2);
	if (role == ROLE_INITIATOR || role == ROLE_INITIATOR_UID ||
	    role == ROLE_INITIATOR_KMS)
		party = &r->m->initiator;
	else if (role != ROLE_RESPONDER && role != ROLE_RESPONDER_UID &&
		 role != ROLE_RESPONDER_KMS)
		return true;

	if (role >= ROLE_INITIATOR_UID) {
		if (value.n != UID_LEN)
			return reject(
				r->fault,
				"a hidden identity has %zu octets, not 32",
				value.n);
		if (!party->id.p)
			party->hidden = true;
	} else if (!kms_is_uri(value)) {
		return reject(r->fault, "the IDR of role %u is not a URI",
			      role);
	} else if (role >= ROLE_INITIATOR_KMS) {
		return once(r, &party->kms_uri, value, "a party's KMS");
	}
	return once(r, &party->id, value, "a party's identity");
}

static const char *check_policy(unsigned int type, uint64_t value)
{
	switch (type) {
	case SP_CIPHER:
		return value == CIPHER_AES_GCM ? NULL : "a cipher but AES-GCM";
	case SP_KEY_LEN:
		return value == KEY_LEN ? NULL : "a key length but 16";
	case SP_AUTH:
		return !value || value == AUTH_RCC_MODE_3 ?
			       NULL :
			       "authentication beside that of GCM";
	case SP_SALT_LEN:
		return value == SRTP_SALT_LEN ? NULL : "a salt length but 12";
	case SP_PRF:
	case SP_DERIVATION_RATE:
		return value ? "another derivation of session keys" : NULL;
	case SP_SRTP_ENCRYPTION:
	case SP_SRTCP_ENCRYPTION:
		return value ? NULL : "no encryption";
	case SP_ROC_INTERVAL:
		return value && value <= UINT16_MAX ? NULL : "a bad ROC rate";
	case SP_AEAD_TAG_LEN:
		return value == AEAD_TAG_LEN ? NULL : "a tag length but 16";
	}
	return NULL;
}

static bool read_policy(struct reader *r)
{
	int number = take_be(&r->in, 1), protocol = take_be(&r->in, 1);
	struct span list = take_counted(&r->in, 2);
	struct mikey_srtp *srtp = &r->m->srtp;
	uint16_t interval = 1;
	bool carries_roc = false;

	if (srtp->has_policy || protocol != PROTOCOL_SRTP ||
	    (r->policy >= 0 && number != r->policy))
		return true;
	while (list.n) {
		unsigned int type = take_be(&list, 1);
		struct span octets = take_counted(&list, 1);
		uint64_t value = take_be(&octets, octets.n);

		if (!srtp->unusable)
			srtp->unusable = check_policy(type, value);
		if (type == SP_AUTH)
			carries_roc = value == AUTH_RCC_MODE_3;
		if (type == SP_ROC_INTERVAL)
			interval = value;
	}
	srtp->has_policy = true;
	srtp->roc_interval = carries_roc ? interval : 0;
	return list.p ||
	       reject(r->fault, "a parameter overruns the SP payload");
}

static bool read_sakke(struct reader *r)
{
	unsigned int set = take_be(&r->in, 1), scheme = take_be(&r->in, 1);
	struct span data = take_counted(&r->in, 2);

	if (set != SAKKE_PARAMETER_SET)
		return reject(r->fault, "SAKKE parameter set %u is not 1", set);
	if (scheme != SAKKE_SCHEME_UID)
		return reject(r->fault,
			      "SAKKE ID scheme %u is not 2, the hashed UID",
			      scheme);
	return once(r, &r->m->sakke, data, "SAKKE");
}

static bool read_extension(struct reader *r)
{
	unsigned int type = take_be(&r->in, 1);
	struct span data = take_counted(&r->in, 2);

	return type != EXT_KEY_PARAMETERS ||
	       once(r, &r->m->parameters, data, "the key parameters extension");
}

static bool read_payload(struct reader *r, enum mikey_payload type)
{
	switch (type) {
	case MIKEY_T:
		return read_time(r);
	case MIKEY_RAND:
		return once(r, &r->m->rand, take_counted(&r->in, 1), "RAND");
	case MIKEY_IDR:
		return read_identity(r);
	case MIKEY_SP:
		return read_policy(r);
	case MIKEY_SAKKE:
		return read_sakke(r);
	case MIKEY_EXT:
		return read_extension(r);
	default:
		break;
	}
	/* The rest begin with a type or role, and mean nothing to us. */
	take(&r->in, 1);
	if (type == MIKEY_TR)
		take_stamp(&r->in, take_be(&r->in, 1));
	else
		take_counted(&r->in, type == MIKEY_ID ? 2 : 1);
	return true;
}

static bool read_signature(struct reader *r, const char *start)
{
	unsigned int word = take_be(&r->in, 2);

	r->m->signature = take(&r->in, word & 0xfff);
	if (!r->in.p)
		return false;
	r->m->covered = span_at(start, r->m->signature.p - start);
	if (word >> 12 != SIGN_ECCSI)
		return reject(r->fault, "signature type %u is not 2, ECCSI",
			      word >> 12);
	return !r->in.n ||
	       reject(r->fault, "%zu octets follow the signature", r->in.n);
}

static const char *missing(const struct reader *r)
{
	const struct mikey *m = r->m;

	if (!r->has_time)
		return "T";
	if (m->rand.n < MIKEY_RAND_MIN)
		return "RAND of 16 octets or more";
	if (!m->initiator.id.p || !m->responder.id.p)
		return m->initiator.id.p ? "IDRr" : "IDRi";
	if (!m->initiator.kms_uri.p || !m->responder.kms_uri.p)
		return m->initiator.kms_uri.p ? "IDRkmsr" : "IDRkmsi";
	return m->sakke.p ? NULL : "SAKKE";
}

bool mikey_parse(struct span in, struct mikey *m, struct fault *fault)
{
	struct reader r = { in, m, fault, -1, false };
	unsigned int next, type = 0;

	*m = (struct mikey){};
	if (in.n > MIKEY_SIZE_MAX)
		return reject(fault, "the message has more than %d octets",
			      MIKEY_SIZE_MAX);
	if (!read_header(&r, &next))
		return false;
	while (type != MIKEY_SIGN) {
		bool good;

		type = next;
		if (!type)
			return reject(fault, "the message is not signed");
		if (!mikey_payload_name(type))
			return reject(fault, "payload type %u is unknown",
				      type);
		if (m->payload_count == MIKEY_PAYLOADS_MAX)
			return reject(fault, "there are more than %d payloads",
				      MIKEY_PAYLOADS_MAX);
		m->order[m->payload_count++] = type;
		if (type == MIKEY_SIGN) {
			good = read_signature(&r, in.p);
		} else {
			next = take_be(&r.in, 1);
			good = read_payload(&r, type);
		}
		if (!r.in.p)
			return reject(fault,
				      "the message is cut off in payload %s",
				      mikey_payload_name(type));
		if (!good)
			return false;
	}
	return !missing(&r) ||
	       reject(fault, "the message has no %s", missing(&r));
}
