// SPDX-License-Identifier: GPL-2.0-or-later
/* SAKKE, ECCSI and the derivations, against published values. */
#include "unit.h"

#define ORDER "ffffffff00000000ffffffffffffffffbce6faada7179e84f3b9cac2fc632551"

static void rfc_public(struct ibc_public *pub)
{
	copy_of(pub->z, sizeof(pub->z), load("rfc6508-sakke"), "z_public");
	copy_of(pub->kpak, sizeof(pub->kpak), load("rfc6507-eccsi"), "kpak");
}

static void rfc_user(struct ibc_user *user)
{
	json_t *eccsi = load("rfc6507-eccsi");

	copy_of(user->rsk, sizeof(user->rsk), load("rfc6508-sakke"), "rsk");
	copy_of(user->ssk, sizeof(user->ssk), eccsi, "ssk");
	copy_of(user->pvt, sizeof(user->pvt), eccsi, "pvt");
}

static void eccsi_verifies_the_rfc_example(void **state)
{
	json_t *v = load("rfc6507-eccsi");
	struct span id = octets_of(v, "id"), message = octets_of(v, "message");
	uint8_t signature[ECCSI_SIGNATURE_LEN];
	struct ibc_public pub;
	struct ibc_user user;

	rfc_public(&pub);
	rfc_user(&user);
	assert_null(eccsi_verify(&pub, id, message, octets_of(v, "signature")));
	assert_null(ibc_check_user(&pub, id, &user));
	/* Signing and verifying take turns without upsetting each other. */
	for (int i = 0; i < 3; i++) {
		assert_null(eccsi_sign(&pub, id, &user, message, signature));
		assert_null(eccsi_verify(&pub, id, message, SPAN(signature)));
	}
}

static void check_sakke(const struct ibc_public *pub, json_t *v)
{
	uint8_t ssv[SAKKE_SSV_LEN], data[SAKKE_DATA_LEN];
	struct span id = octets_of(v, "id");
	struct ibc_user user;

	copy_of(user.rsk, sizeof(user.rsk), v, "rsk");
	copy_of(ssv, sizeof(ssv), v, "ssv");
	assert_null(sakke_encapsulate(pub, id, ssv, data));
	assert_span(SPAN(data), octets_of(v, "encapsulated"));
	memset(ssv, 0xff, sizeof(ssv));
	assert_null(sakke_decapsulate(pub, id, &user, SPAN(data), ssv));
	assert_span(SPAN(ssv), octets_of(v, "ssv"));
}

static void sakke_matches_the_rfc_and_keeps_leading_zeros(void **state)
{
	json_t *cases = json_object_get(load("sakke-leading-zeros"), "cases");
	struct ibc_public pub;

	rfc_public(&pub);
	check_sakke(&pub, load("rfc6508-sakke"));
	assert_int_equal(json_array_size(cases), 5);
	for (size_t i = 0; i < json_array_size(cases); i++)
		check_sakke(&pub, json_array_get(cases, i));
}

static void issuing_gives_the_rfc_key(void **state)
{
	json_t *v = load("rfc6508-sakke");
	struct ibc_master master;
	struct ibc_public pub;
	struct ibc_user user;

	rfc_public(&pub);
	copy_of(master.z, sizeof(master.z), v, "z");
	copy_of(master.ksak, sizeof(master.ksak), load("rfc6507-eccsi"),
		"ksak");
	assert_null(ibc_issue(&master, &pub, octets_of(v, "id"), &user));
	assert_span(SPAN(user.rsk), octets_of(v, "rsk"));
	assert_null(ibc_check_user(&pub, octets_of(v, "id"), &user));
}

static void blank_and_out_of_range_signatures_are_refused(void **state)
{
	const struct keyring *ring = lab_ring();
	const struct ibc_public *pub = &ring->certificates->keys;
	struct span id = SPAN(ring->sets->uid), message = span_of("message");
	uint8_t good[ECCSI_SIGNATURE_LEN], bad[ECCSI_SIGNATURE_LEN];
	uint8_t values[3][ECCSI_SCALAR_LEN] = {};

	memcpy(values[1], octets(ORDER).p, ECCSI_SCALAR_LEN);
	memset(values[2], 0xff, ECCSI_SCALAR_LEN);
	assert_null(eccsi_sign(pub, id, &ring->sets->keys, message, good));
	assert_null(eccsi_verify(pub, id, message, SPAN(good)));
	/* Each of r and s is 0, the order, all ones, or left as it was. */
	for (int i = 0; i < 15; i++) {
		memcpy(bad, good, sizeof(bad));
		if (i / 4 < 3)
			memcpy(bad, values[i / 4], ECCSI_SCALAR_LEN);
		if (i % 4 < 3)
			memcpy(bad + 32, values[i % 4], ECCSI_SCALAR_LEN);
		assert_says(eccsi_verify(pub, id, message, SPAN(bad)),
			    "out of range");
	}
	memset(bad, 0, sizeof(bad));
	assert_non_null(eccsi_verify(pub, id, message, SPAN(bad)));
	assert_says(eccsi_verify(pub, id, message, span_at(good, 128)), "129");
	assert_says(eccsi_verify(pub, id, span_of("massage"), SPAN(good)),
		    "altered");
	assert_says(eccsi_verify(pub, span_of("other"), message, SPAN(good)),
		    "another identity");
	good[128] ^= 1;
	assert_says(eccsi_verify(pub, id, message, SPAN(good)),
		    "not on the curve");
	memset(good + 65, 0, 64);
	assert_says(eccsi_verify(pub, id, message, SPAN(good)),
		    "not on the curve");
}

static void bad_sakke_data_is_refused_and_gives_no_key(void **state)
{
	const struct keyring *ring = lab_ring();
	const struct ibc_public *pub = &ring->certificates->keys;
	const struct ibc_user *user = &ring->sets->keys;
	uint8_t ssv[SAKKE_SSV_LEN] = { 1 }, data[SAKKE_DATA_LEN + 1];
	struct span id = SPAN(ring->sets->uid);
	struct span exact = span_at(data, SAKKE_DATA_LEN);
	static const uint8_t zeroes[SAKKE_SSV_LEN];

	assert_null(sakke_encapsulate(pub, id, ssv, data));
	assert_says(sakke_decapsulate(pub, id, user, SPAN(data), ssv), "273");
	assert_says(sakke_decapsulate(pub, id, &ring->sets[1].keys, exact, ssv),
		    "another identity");
	assert_span(SPAN(ssv), SPAN(zeroes));
	data[SAKKE_POINT_LEN] ^= 1;
	assert_says(sakke_decapsulate(pub, id, user, exact, ssv), "altered");
	data[200] ^= 1;
	assert_says(sakke_decapsulate(pub, id, user, exact, ssv), "curve");
	memset(data + 1, 0xff, 256);
	assert_says(sakke_decapsulate(pub, id, user, exact, ssv), "curve");
	/* (0, 0) is on the curve, and has order 2. */
	memset(data + 1, 0, 256);
	assert_says(sakke_decapsulate(pub, id, user, exact, ssv), "altered");
	data[0] = 2;
	assert_says(sakke_decapsulate(pub, id, user, exact, ssv), "curve");
	assert_says(sakke_encapsulate(pub, SPAN(data), ssv, data), "too long");
}

static void bad_keys_are_refused(void **state)
{
	const struct keyring *ring = lab_ring();
	struct ibc_public pub = ring->certificates->keys;
	struct span id = SPAN(ring->sets->uid);
	struct ibc_user user = ring->sets->keys;

	assert_null(ibc_check_user(&pub, id, &user));
	memcpy(user.rsk, ring->sets[1].keys.rsk, sizeof(user.rsk));
	assert_says(ibc_check_user(&pub, id, &user),
		    "decryption key is not this");
	user.rsk[9] ^= 1;
	assert_says(ibc_check_user(&pub, id, &user), "not on the curve");
	user.ssk[9] ^= 1;
	assert_says(ibc_check_user(&pub, id, &user), "signing key is not this");
	memset(user.ssk, 0, sizeof(user.ssk));
	assert_says(ibc_check_user(&pub, id, &user), "out of range");
	pub.kpak[9] ^= 1;
	assert_says(ibc_check_public(&pub), "authentication key");
	pub.z[9] ^= 1;
	assert_says(ibc_check_public(&pub), "encryption key");
}

static void check_uid(json_t *v)
{
	uint8_t uid[UID_LEN];

	kdf_uid(uid, span_of(text_of(v, "uri")), span_of(text_of(v, "kms_uri")),
		number_of(v, "key_period"), number_of(v, "key_offset"),
		number_of(v, "key_period_no"));
	assert_span(SPAN(uid), octets_of(v, "uid"));
}

static void check_master(json_t *v)
{
	struct key tgk = { .id = id_of(v, "csb_id") };
	struct srtp_master master;

	copy_of(tgk.secret, KEY_LEN, v, "tgk");
	kdf_srtp(&master, &tgk, number_of(v, "cs_id"), octets_of(v, "rand"));
	assert_span(SPAN(master.key), octets_of(v, "master_key"));
	assert_span(SPAN(master.salt), octets_of(v, "master_salt"));
}

static void check_guk(json_t *v)
{
	assert_int_equal(id_of(v, "gmk_id") ^ id_of(v, "guk_id"),
			 kdf_guk_salt((const uint8_t *)octets_of(v, "gmk").p,
				      span_of(text_of(v, "user_uri"))));
}

static void check_dpck(json_t *v)
{
	struct key dppk = { .id = id_of(v, "dppk_id") };
	uint8_t dpck[KEY_LEN];

	copy_of(dppk.secret, KEY_LEN, v, "dppk");
	kdf_dpck(dpck, &dppk);
	assert_span(SPAN(dpck), octets_of(v, "dpck"));
}

static void check_each(const char *name, void (*check)(json_t *v))
{
	json_t *list = json_object_get(load("ts33180-derivations"), name);

	assert_true(json_array_size(list));
	for (size_t i = 0; i < json_array_size(list); i++)
		check(json_array_get(list, i));
}

static void derivations_match_other_implementations(void **state)
{
	check_each("uid", check_uid);
	check_each("srtp_master", check_master);
	check_each("guk_id", check_guk);
	check_each("dpck", check_dpck);
}

int test_ibc(void)
{
	const struct CMUnitTest ibc[] = {
		cmocka_unit_test(eccsi_verifies_the_rfc_example),
		cmocka_unit_test(sakke_matches_the_rfc_and_keeps_leading_zeros),
		cmocka_unit_test(issuing_gives_the_rfc_key),
		cmocka_unit_test(blank_and_out_of_range_signatures_are_refused),
		cmocka_unit_test(bad_sakke_data_is_refused_and_gives_no_key),
		cmocka_unit_test(bad_keys_are_refused),
		cmocka_unit_test(derivations_match_other_implementations),
	};

	return cmocka_run_group_tests(ibc, NULL, NULL);
}
