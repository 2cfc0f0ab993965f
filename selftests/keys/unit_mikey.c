// SPDX-License-Identifier: GPL-2.0-or-later
/* I_MESSAGEs: those of other implementations, and our own. */
#include "unit.h"

static const struct mikey_style plain_style = MIKEY_STYLE_DEFAULT;
static struct mikey_opened opened;
static struct mikey parsed;

static bool open_with(const struct keyring *ring, struct span message,
		      const char *from, const char *to)
{
	mikey_close(&opened);
	return mikey_parse(message, &parsed, &fault) &&
	       mikey_open(&parsed, ring, span_of(from), span_of(to), &opened,
			  &fault);
}

static void ring_of_case(struct keyring *ring, json_t *v)
{
	json_t *kms = json_object_get(v, "kms");
	struct kms_key_set set = { .number = number_of(v, "key_period_no") };
	struct kms_certificate c = {
		.period = number_of(kms, "key_period"),
		.offset = number_of(kms, "key_offset"),
	};

	snprintf(c.uri, sizeof(c.uri), "%s", text_of(kms, "uri"));
	copy_of(c.keys.z, sizeof(c.keys.z), kms, "pub_enc_key");
	copy_of(c.keys.kpak, sizeof(c.keys.kpak), kms, "pub_auth_key");
	memcpy(set.kms_uri, c.uri, sizeof(c.uri));
	snprintf(set.user, sizeof(set.user), "%s", text_of(v, "responder_uri"));
	copy_of(set.uid, UID_LEN, json_object_get(v, "expected"),
		"responder_uid");
	copy_of(set.keys.rsk, sizeof(set.keys.rsk), v, "responder_rsk");
	assert_good(keyring_add_certificate(ring, &c, &fault));
	assert_good(keyring_add_set(ring, &set, &fault));
}

static void check_parameters(json_t *v, const struct key_parameters *p)
{
	json_t *groups = json_object_get(v, "group_ids");

	assert_true(p->present);
	assert_int_equal(p->revoked, !(number_of(v, "status") & 1));
	assert_int_equal(p->activation, number_of(v, "activation_time"));
	assert_int_equal(p->expiry, number_of(v, "expiry_time"));
	assert_int_equal(p->group_count, json_array_size(groups));
	for (size_t i = 0; i < p->group_count; i++)
		assert_span(p->groups[i],
			    span_of(json_string_value(json_array_get(groups,
								     i))));
}

static void check_opened(json_t *expected)
{
	json_t *parameters = json_object_get(expected, "key_parameters");
	json_t *masters = json_object_get(expected, "srtp_master_by_cs_id");
	const struct mikey_key *content = &opened.content;
	enum key_type type = key_type_of(content->key.id);
	struct srtp_master master;
	struct buf again = {};

	assert_span(SPAN(content->key.secret), octets_of(expected, "key"));
	assert_int_equal(content->key.id, id_of(expected, "key_id"));
	assert_string_equal(key_type_name(type), text_of(expected, "key_type"));
	assert_span(content->rand, octets_of(expected, "rand"));
	assert_int_equal(parsed.covered.n,
			 number_of(expected, "signed_octets"));
	assert_int_equal(content->srtp.has_cs_id,
			 number_of(expected, "map_type") == 2);
	assert_int_equal(content->srtp.roc_interval,
			 json_is_object(json_object_get(expected, "sp")));
	assert_null(content->srtp.unusable);
	check_parameters(parameters, &content->parameters);
	key_parameters_put(&again, type, &content->parameters, 0);
	assert_span(buf_view(&again), octets_of(parameters, "plaintext"));
	buf_free(&again);
	if (!masters)
		return;
	kdf_srtp(&master, &content->key, 7, content->rand);
	assert_span(SPAN(master.key),
		    octets_of(json_object_get(masters, "7"), "master_key"));
}

static const char *quirk_of(const char *name)
{
	static const char *const quirks[][2] = {
		{ "quirk-legacy-extension", "quirk legacy-extension" },
		{ "quirk-period-mismatch",
		  "period 1531, but the keys are those of period 1518" },
		{ "quirk-two-kms", "quirk swapped-timestamp" },
		{ "quirk-softil-csk", "quirk hex-uid and short-signature" },
	};

	for (size_t i = 0; i < ARRAY_SIZE(quirks); i++) {
		if (!strcmp(name, quirks[i][0]))
			return quirks[i][1];
	}
	return NULL;
}

static void check_file(const char *name, size_t count)
{
	json_t *cases = json_object_get(load(name), "cases");

	assert_int_equal(json_array_size(cases), count);
	for (size_t i = 0; i < count; i++) {
		json_t *v = json_array_get(cases, i);
		const char *quirk = quirk_of(text_of(v, "name"));
		const char *from = text_of(v, "initiator_uri");
		struct span message = octets_of(v, "message");
		struct keyring ring = {};

		ring_of_case(&ring, v);
		if (quirk) {
			assert_refused(open_with(&ring, message, from, NULL),
				       quirk);
		} else {
			assert_good(open_with(&ring, message, from, NULL));
			check_opened(json_object_get(v, "expected"));
			assert_refused(open_with(&ring, message, ALICE, NULL),
				       ALICE);
			assert_refused(open_with(&ring, message, from, BOB),
				       BOB);
		}
		keyring_free(&ring);
	}
}

static void messages_of_others_open_or_name_their_quirk(void **state)
{
	check_file("mikey-independent", 8);
}

static void constructed_musik_and_mscck_open(void **state)
{
	check_file("mikey-musik-mscck-constructed", 3);
}

/* All is fixed by the inputs, up to the random IV of the key parameters. */
static void what_we_make_matches_the_constructed_messages(void **state)
{
	json_t *cases = json_object_get(load("mikey-musik-mscck-constructed"),
					"cases");

	for (size_t i = 0; i < json_array_size(cases); i++) {
		json_t *v = json_array_get(cases, i);
		json_t *sender = json_object_get(v, "sender");
		const char *from = text_of(v, "initiator_uri");
		struct span message = octets_of(v, "message");
		struct keyring ring = {};
		struct kms_key_set set;
		struct buf made = {};

		ring_of_case(&ring, v);
		set = ring.sets[0];
		snprintf(set.user, sizeof(set.user), "%s", from);
		copy_of(set.uid, UID_LEN, json_object_get(v, "expected"),
			"initiator_uid");
		copy_of(set.keys.ssk, ECCSI_SCALAR_LEN, sender, "ssk");
		copy_of(set.keys.pvt, ECCSI_POINT_LEN, sender, "pvt");
		assert_good(keyring_add_set(&ring, &set, &fault));
		assert_good(open_with(&ring, message, from, NULL));
		assert_good(mikey_make(&made, &ring, span_of(from),
				       span_of(opened.to), &opened.content,
				       &plain_style, &fault));
		assert_int_equal(made.n, message.n);
		assert_memory_equal(made.p, message.p,
				    parsed.parameters.p - message.p + 12);
		assert_good(open_with(&ring, buf_view(&made), from, NULL));
		check_opened(json_object_get(v, "expected"));
		buf_free(&made);
		keyring_free(&ring);
	}
}

static struct mikey_key sample(enum key_type type, int64_t time)
{
	struct mikey_key content = {
		.rand = span_of("0123456789abcdef"),
		.time = time,
		.fraction = 5,
		.srtp = { true, true, 9, 300, NULL },
		.parameters = { .present = true,
				.shared = true,
				.activation = 1,
				.expiry = 1LL << 39,
				.text = span_of("name"),
				.group_count = 2,
				.groups = { span_of("sip:g"),
					    span_of("sip:h") } },
	};

	key_generate(&content.key, type);
	return content;
}

static struct span make(const struct keyring *ring, const char *from,
			const char *to, const struct mikey_key *content,
			const struct mikey_style *style)
{
	static struct buf made;

	made.n = 0;
	assert_good(mikey_make(&made, ring, span_of(from), span_of(to), content,
			       style, &fault));
	return buf_view(&made);
}

static void every_kind_of_key_makes_the_round_trip(void **state)
{
	static const enum key_type types[] = { KEY_GMK, KEY_PCK, KEY_CSK,
					       KEY_MSCCK, KEY_MUSIK };
	const struct mikey_style other = { true, 0x40, 0x7c, 0x78 };

	for (size_t i = 0; i < 2 * ARRAY_SIZE(types); i++) {
		struct mikey_key sent = sample(types[i / 2], LAB_NOW);
		const struct mikey_key *got = &opened.content;
		struct span message = make(lab_ring(), SERVER, BOB, &sent,
					   i % 2 ? &other : &plain_style);

		assert_int_equal(!memmem(message.p, message.n, "bob@", 4),
				 i % 2);
		assert_good(open_with(lab_ring(), message, SERVER, BOB));
		assert_memory_equal(&got->key, &sent.key, sizeof(sent.key));
		assert_int_equal(parsed.csb_id != sent.key.id,
				 types[i / 2] == KEY_GMK);
		assert_true(got->time == LAB_NOW && got->fraction == 5);
		assert_true(got->srtp.cs_id == 9 &&
			    got->srtp.roc_interval == 300);
		assert_true(got->parameters.shared && !got->parameters.revoked);
		assert_int_equal(got->parameters.expiry, 1LL << 39);
		assert_span(got->parameters.text, span_of("name"));
	}
	assert_span(opened.content.parameters.groups[1], span_of("sip:h"));
}

static void key_periods_follow_without_a_gap(void **state)
{
	/* The second is where the seconds of NTP wrap, in 2036. */
	static const int64_t around[] = { LAB_NOW, (1LL << 32) - NTP_EPOCH };
	struct lab lab;

	lab_init(&lab, LAB_KMS);
	for (size_t i = 0; i < ARRAY_SIZE(around); i++) {
		uint64_t number = kms_period_number(&lab.certificate,
						    around[i]);
		int64_t edge = kms_period_start(&lab.certificate, number + 1);
		struct keyring ring = {};

		for (int64_t t = edge - 1; t <= edge; t++) {
			lab_enrol(&lab, &ring, ALICE, t);
			lab_enrol(&lab, &ring, BOB, t);
		}
		for (int64_t t = edge - 1; t <= edge; t++) {
			struct mikey_key sent = sample(KEY_PCK, t);

			assert_good(open_with(&ring,
					      make(&ring, ALICE, BOB, &sent,
						   &plain_style),
					      ALICE, BOB));
			assert_int_equal(opened.content.time, t);
			assert_int_equal(opened.period, number + (t == edge));
		}
		keyring_free(&ring);
	}
}

static void two_domains_have_a_kms_each(void **state)
{
	const char *carol = "sip:carol@partner.test";
	struct mikey_key sent = sample(KEY_PCK, LAB_NOW);
	struct keyring here = {}, there = {};
	struct lab partner;
	struct span message;

	lab_init(&partner, "kms.partner.test");
	snprintf(partner.certificate.domains, KMS_DOMAINS_MAX, "partner.test");
	lab_enrol(&partner, &there, carol, LAB_NOW);
	assert_good(keyring_merge(&here, lab_ring(), &fault));
	assert_good(keyring_add_certificate(&here, &partner.certificate,
					    &fault));
	message = make(&here, ALICE, carol, &sent, &plain_style);
	assert_refused(open_with(&there, message, ALICE, carol),
		       LAB_KMS " is not known");
	assert_good(keyring_add_certificate(&there, here.certificates, &fault));
	assert_good(open_with(&there, message, ALICE, carol));
	keyring_free(&here);
	keyring_free(&there);
}

static void every_change_and_every_cut_is_refused(void **state)
{
	struct mikey_key sent = sample(KEY_MUSIK, LAB_NOW);
	struct span message = make(lab_ring(), SERVER, BOB, &sent,
				   &plain_style);
	char *octet = (char *)message.p;

	for (size_t i = 0; i < message.n; i++) {
		assert_refused(mikey_parse(span_at(message.p, i), &parsed,
					   &fault),
			       "cut off");
		octet[i] ^= 1 << i % 8;
		assert_false(open_with(lab_ring(), message, SERVER, BOB));
		octet[i] ^= 1 << i % 8;
	}
	assert_good(open_with(lab_ring(), message, SERVER, BOB));
	memset((char *)parsed.signature.p, 0, 2 * ECCSI_SCALAR_LEN);
	assert_refused(open_with(lab_ring(), message, SERVER, BOB),
		       "out of range");
}

#define HEADER(next) "011a" next "01 60000001 0001"
#define T_THEN(next) next "00 ed00378000000000"
#define RAND_THEN(next) next "10 000102030405060708090a0b0c0d0e0f"
#define IDS_THEN(next) \
	"0e07 01 0001 6b  0e02 01 0001 72  0e06 01 0001 6b" next "01 01 0001 69"
#define SAKKE_THEN(next) next "0102 0001 00"
#define SIGNATURE "2001 00"

static void payloads_come_in_any_order(void **state)
{
	/* clang-format off */
	struct span message = octets(
		HEADER("1a") SAKKE_THEN("15")
		"06 06 0001 00 " /* SAKKE-to-self */
		"0d 01 0001 78 " /* ID */
		"0f 01 03 00000000 " /* TR */
		"0e 01 01 00" /* RANDR */
		IDS_THEN("0b") RAND_THEN("0a")
		"05 00 00 0003 000101" /* SP */
		T_THEN("04") SIGNATURE);
	/* clang-format on */

	assert_good(mikey_parse(message, &parsed, &fault));
	assert_span(parsed.initiator.id, span_of("i"));
	assert_span(parsed.responder.id, span_of("r"));
	assert_says(parsed.srtp.unusable, "cipher");
}

static void a_bad_form_is_named(void **state)
{
	static const char *const cases[][2] = {
		{ "021a0501600000010001", "version 2" },
		{ "01000501600000010001", "data type 0" },
		{ "011a0500600000010001", "PRF 0" },
		{ "011a0501600000010003", "map type 3" },
		{ HEADER("01"), "payload type 1" },
		{ HEADER("05") T_THEN("00"), "not signed" },
		{ HEADER("05") "0402 00000000", "not NTP" },
		{ HEADER("05") T_THEN("05") T_THEN("04"), "T is given twice" },
		{ HEADER("1a") SAKKE_THEN("1a") SAKKE_THEN("04"), "twice" },
		{ HEADER("0e") IDS_THEN("0e") IDS_THEN("04"), "twice" },
		{ HEADER("0e") "04 08 01 0001 00", "not 32" },
		{ HEADER("0e") "04 01 01 0001 00", "not a URI" },
		{ HEADER("1a") "04 0101 0000", "scheme 1" },
		{ HEADER("0a") "04 0000 0002 0005", "overruns" },
		{ HEADER("04") "1001 00", "signature type 1" },
		{ HEADER("04") SIGNATURE "00", "1 octets follow" },
		{ HEADER("04") SIGNATURE, "no T" },
		{ HEADER("05") T_THEN("0b") "0401 00" SIGNATURE, "no RAND" },
		{ HEADER("05") T_THEN("0b") RAND_THEN("04") SIGNATURE,
		  "no IDRi" },
		{ HEADER("05") T_THEN("0b") RAND_THEN("0e") IDS_THEN("04")
			  SIGNATURE,
		  "no SAKKE" },
	};
	struct key_parameters p;

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++)
		assert_refused(mikey_parse(octets(cases[i][0]), &parsed,
					   &fault),
			       cases[i][1]);
	assert_refused(key_parameters_parse(
			       octets("05 00000001 0000000000 0000000000 0000"),
			       KEY_MUSIK, &p, &fault),
		       "for a MSCCK");
	assert_refused(key_parameters_parse(octets("06 00000001"), KEY_MUSIK,
					    &p, &fault),
		       "cut off");
}

static void each_transport_form_decodes(void **state)
{
	static const char *const forms[] = {
		"\1\x1a\5\1",	  "ARoFAQ==",
		" ARoF\r\nAQ\n",  "a=key-mgmt:mikey ARoFAQ==\r\n",
		"mikey ARoFAQ==",
	};
	struct buf out = {};

	for (size_t i = 0; i < ARRAY_SIZE(forms); i++) {
		out.n = 0;
		assert_good(mikey_decode(&out, span_of(forms[i]), &fault));
		assert_span(buf_view(&out), span_of(forms[0]));
	}
	assert_refused(mikey_decode(&out, span_of("<xml/>"), &fault), "base64");
	buf_free(&out);
}

int test_mikey(void)
{
	const struct CMUnitTest mikey[] = {
		cmocka_unit_test(messages_of_others_open_or_name_their_quirk),
		cmocka_unit_test(constructed_musik_and_mscck_open),
		cmocka_unit_test(what_we_make_matches_the_constructed_messages),
		cmocka_unit_test(every_kind_of_key_makes_the_round_trip),
		cmocka_unit_test(key_periods_follow_without_a_gap),
		cmocka_unit_test(two_domains_have_a_kms_each),
		cmocka_unit_test(every_change_and_every_cut_is_refused),
		cmocka_unit_test(payloads_come_in_any_order),
		cmocka_unit_test(a_bad_form_is_named),
		cmocka_unit_test(each_transport_form_decodes),
	};

	return cmocka_run_group_tests(mikey, NULL, NULL);
}
