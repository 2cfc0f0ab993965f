// SPDX-License-Identifier: GPL-2.0-or-later
/* Protected and Authenticated Payloads. */
#include "unit.h"

#define WIRE (PROTECT_SEGMENT + PROTECT_OVERHEAD)

static const struct key key = { 0x01020304, "0123456789abcde" };
static struct buf plain, sealed, back;

static void seal(size_t len, const char *signer)
{
	struct kms_identity own;
	struct series s;

	plain.n = 0;
	sealed.n = 0;
	for (buf_room(&plain, len); plain.n < len; plain.n++)
		plain.p[plain.n] = (char)(plain.n % 251);
	series_init(&s, &key);
	series_begin(&s, 3, LAB_NOW);
	if (signer) {
		assert_good(kms_find_own(lab_ring(), NO_SPAN, span_of(signer),
					 LAB_NOW, &own, &fault));
		s.signer = &own;
	}
	assert_good(series_put_all(&s, buf_view(&plain), &sealed, &fault));
}

static bool opens_from(struct span in, const char *signer)
{
	struct series s;
	bool good;

	series_init(&s, &key);
	s.ring = lab_ring();
	s.sender = span_of(signer);
	s.needs_signature = signer;
	back.n = 0;
	good = series_take_all(&s, in, &back, &fault);
	assert_span(buf_view(&back), good ? buf_view(&plain) : NO_SPAN);
	return good;
}

static bool opens(struct span in)
{
	return opens_from(in, NULL);
}

static void any_size_makes_the_round_trip(void **state)
{
	static const size_t sizes[] = {
		0,
		1,
		PROTECT_SEGMENT - 1,
		PROTECT_SEGMENT,
		PROTECT_SEGMENT + 1,
		3 * PROTECT_SEGMENT,
	};
	uint32_t id;

	for (size_t i = 0; i < ARRAY_SIZE(sizes); i++) {
		seal(sizes[i], NULL);
		assert_int_equal(sealed.p[0], 0x43);
		assert_int_equal(sealed.n,
				 sizes[i] +
					 PROTECT_OVERHEAD *
						 (sizes[i] / PROTECT_SEGMENT +
						  1));
		assert_good(opens(buf_view(&sealed)));
		seal(sizes[i], ALICE);
		assert_good(protect_key_id(buf_view(&sealed), &id, &fault));
		assert_int_equal(id, key.id);
		assert_good(opens_from(buf_view(&sealed), ALICE));
	}
}

static void a_series_outlasts_its_sequence_number(void **state)
{
	seal(258 * (size_t)PROTECT_SEGMENT, NULL);
	assert_good(opens(buf_view(&sealed)));
	assert_int_equal(sealed.p[256 * WIRE + 10], 1);
	assert_refused(opens(span_from(buf_view(&sealed), 256 * WIRE)),
		       "out of place");
}

/* @order has a digit for each segment to take. */
static bool opens_in_order(const char *order, struct span other)
{
	struct buf in = {};
	bool good;

	for (; *order; order++) {
		size_t at = (size_t)(*order & 3) * WIRE;

		buf_add(&in, (*order < 'a' ? sealed.p : other.p) + at,
			at + WIRE < sealed.n ? WIRE : sealed.n - at);
	}
	good = opens(buf_view(&in));
	buf_free(&in);
	return good;
}

static void reordered_cut_and_spliced_series_are_refused(void **state)
{
	static const char *const misplaced[] = { "1023",  "0213", "123", "023",
						 "01123", "3",	  "0a23" };
	struct buf other;

	seal(3 * PROTECT_SEGMENT + 5, NULL);
	other = sealed;
	sealed = (struct buf){};
	seal(3 * PROTECT_SEGMENT + 5, NULL);
	assert_good(opens_in_order("0123", NO_SPAN));
	for (size_t i = 0; i < ARRAY_SIZE(misplaced); i++)
		assert_refused(opens_in_order(misplaced[i], buf_view(&other)),
			       "out of place");
	assert_refused(opens_in_order("012", NO_SPAN), "cut off");
	assert_refused(opens_in_order("", NO_SPAN), "cut off");
	assert_refused(opens_in_order("01233", NO_SPAN), "octets follow");
	buf_free(&other);
}

/* As a peer might cut its series, who fills what the length field allows. */
static void a_longer_segment_is_not_the_last(void **state)
{
	struct series s;

	seal(65519, NULL);
	sealed.n = 0;
	series_init(&s, &key);
	assert_good(series_put(&s, buf_view(&plain), &sealed, &fault));
	assert_refused(opens(buf_view(&sealed)), "cut off");
	assert_good(series_put(&s, span_of(""), &sealed, &fault));
	assert_good(opens(buf_view(&sealed)));
}

static void every_change_is_refused(void **state)
{
	for (int signs = 0; signs < 2; signs++) {
		const char *signer = signs ? ALICE : NULL;

		seal(20, signer);
		for (size_t i = 0; i < sealed.n; i++) {
			assert_false(opens_from(span_at(sealed.p, i), signer));
			sealed.p[i] ^= 1 << i % 8;
			/* The IEI, whose value is open, is outside the AAD. */
			assert_int_equal(opens_from(buf_view(&sealed), signer),
					 !signs && i == 32);
			sealed.p[i] ^= 1 << i % 8;
		}
	}
}

static void signatures_name_the_sender(void **state)
{
	seal(20, ALICE);
	assert_refused(opens_from(buf_view(&sealed), BOB),
		       "not signed by " BOB);
	assert_refused(opens(buf_view(&sealed)), "nobody known");
	/* Taking the signature off leaves a good Protected Payload. */
	assert_good(opens(span_at(sealed.p + 4, 20 + PROTECT_OVERHEAD)));
	assert_refused(opens_from(span_at(sealed.p + 4, 20 + PROTECT_OVERHEAD),
				  ALICE),
		       "is not signed");
	memset(sealed.p + sealed.n - ECCSI_SIGNATURE_LEN, 0, 64);
	assert_refused(opens_from(buf_view(&sealed), ALICE), "out of range");
	assert_refused(opens(span_of("\3\1 in the clear")), "not protected");
}

int test_protect(void)
{
	const struct CMUnitTest protect[] = {
		cmocka_unit_test(any_size_makes_the_round_trip),
		cmocka_unit_test(a_series_outlasts_its_sequence_number),
		cmocka_unit_test(reordered_cut_and_spliced_series_are_refused),
		cmocka_unit_test(a_longer_segment_is_not_the_last),
		cmocka_unit_test(every_change_is_refused),
		cmocka_unit_test(signatures_name_the_sender),
	};

	return cmocka_run_group_tests(protect, NULL, NULL);
}
