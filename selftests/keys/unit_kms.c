// SPDX-License-Identifier: GPL-2.0-or-later
/* KMS documents, the XML reader under them, and key periods. */
#include "unit.h"

#include "proto/utc.h"
#include "proto/xml.h"

static struct buf certificate_xml(void)
{
	struct buf xml = {};

	kms_put_certificate(&xml, lab_ring()->certificates, LAB_NOW);
	return xml;
}

static struct buf sets_xml(void)
{
	struct buf xml = {};

	kms_put_sets(&xml, lab_ring()->sets, 2, LAB_NOW);
	return xml;
}

/* Reads @xml with its first @from changed to @to, and frees it. */
static bool read_edited(struct keyring *ring, struct buf xml, const char *from,
			const char *to)
{
	const char *at = must(strstr(buf_cstr(&xml), from));
	struct buf edited = {};
	bool good;

	buf_add(&edited, xml.p, at - xml.p);
	buf_str(&edited, to);
	buf_str(&edited, at + strlen(from));
	good = kms_read(ring, buf_view(&edited), &fault);
	buf_free(&edited);
	buf_free(&xml);
	return good;
}

static void documents_read_back(void **state)
{
	const struct keyring *lab = lab_ring();
	struct keyring ring = {};

	assert_good(read_edited(&ring, sets_xml(), "", ""));
	assert_refused(kms_check_set(&ring, ring.sets, &fault), "is missing");
	assert_good(read_edited(&ring, certificate_xml(), "",
				"\xef\xbb\xbf\n"));
	assert_good(read_edited(&ring, certificate_xml(), "<PubEncKey>04",
				"<x:PubEncKey xmlns:x='u'/><New/>"
				"<PubEncKey>\n0<!-- c --><![CDATA[4]]>\n "));
	assert_good(read_edited(&ring, sets_xml(), "UTF-8", "UTF-16"));
	assert_int_equal(ring.certificate_count, 1);
	assert_int_equal(ring.set_count, 2);
	assert_memory_equal(&ring.certificates->keys, &lab->certificates->keys,
			    sizeof(struct ibc_public));
	assert_int_equal(ring.sets[1].validity.to, lab->sets[1].validity.to);
	assert_good(kms_check_set(&ring, &ring.sets[1], &fault));
	ring.sets[1].number++;
	assert_refused(kms_check_set(&ring, &ring.sets[1], &fault), "UserID");
	keyring_free(&ring);
}

static void a_bad_document_is_explained_and_adds_nothing(void **state)
{
	static const struct {
		struct buf (*xml)(void);
		const char *from, *to, *words;
	} cases[] = {
		{ certificate_xml, ">2<", ">1<", "UserIdFormat of KmsCert" },
		{ certificate_xml, ">2592000<", ">0<", "is zero" },
		{ certificate_xml, ">2592000<", ">-1<", "not a decimal" },
		{ certificate_xml, "<PubEncKey>04", "<PubEncKey>",
		  "257 octets" },
		{ certificate_xml, "<PubAuthKey>04", "<PubAuthKey>03",
		  "curve" },
		{ certificate_xml, ">1</Par", ">2</Par", "is not 1" },
		{ certificate_xml, "<UserKeyOffset>0</UserKeyOffset>", "",
		  "UserKeyOffset of KmsCertificate is missing" },
		{ certificate_xml, "<UserId", "<Revoked>x</Revoked><UserId",
		  "neither" },
		{ certificate_xml, "<UserId", "<KmsUri>b</KmsUri><UserId",
		  "twice" },
		{ certificate_xml, "<UserId",
		  "<KmsDomainList>a.test</KmsDomainList><UserId",
		  "has no KmsDomain" },
		{ certificate_xml, "mcsec", "other", "namespace" },
		{ certificate_xml, "</KmsInit>", "", "not well-formed" },
		{ certificate_xml, "<KmsMessage>",
		  "<KmsError><ErrorMsg>go away</ErrorMsg></KmsError><KmsMessage>",
		  "go away" },
		{ sets_xml, "<UserDecryptKey>",
		  "<UserDecryptKey><EncryptedKey/>", "transport key" },
		{ sets_xml, "<ValidTo>", "<ValidTo>x", "not a time" },
		{ sets_xml, BOB, "sip:b b", "not a URI" },
	};
	struct keyring ring = {};

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		assert_refused(read_edited(&ring, cases[i].xml(), cases[i].from,
					   cases[i].to),
			       cases[i].words);
		assert_int_equal(ring.set_count + ring.certificate_count, 0);
	}
}

static bool parses(const char *head, const char *repeated, size_t times,
		   const char *tail)
{
	struct buf xml = {};
	xmlNode *root;

	buf_str(&xml, head);
	while (times--)
		buf_str(&xml, repeated);
	buf_str(&xml, tail);
	root = xml_parse(buf_view(&xml), 1 << 20, "n", &fault);
	if (root)
		xml_free(root);
	buf_free(&xml);
	return root;
}

static void xml_has_no_entities_and_has_limits(void **state)
{
	const char *open = "<a xmlns='n'>";

	assert_good(parses(open, "<b>&amp;&#65;</b>", 10, "</a>"));
	assert_refused(parses("<!DOCTYPE a [<!ENTITY e 'x'>]>", open, 1,
			      "&e;</a>"),
		       "DOCTYPE");
	assert_refused(parses("<!DOCTYPE a SYSTEM 'absent.dtd'>", open, 1,
			      "</a>"),
		       "DOCTYPE");
	assert_refused(parses(open, "&e;", 1, "</a>"), "well-formed");
	assert_refused(parses(open, "\xff", 1, "</a>"), "UTF-8");
	assert_refused(parses(open, "<b>", 1000, ""), "well-formed");
	assert_refused(parses(open, "<b/>", XML_TAGS_MAX, "</a>"), "tags");
	assert_refused(parses(open, "<b c=''/>", XML_ATTRIBUTES_MAX, "</a>"),
		       "attributes");
	assert_refused(parses(open, "        ", 1 << 17, "</a>"), "octets");
}

static void times_are_read_in_every_form(void **state)
{
	static const char *const good[] = {
		"2027-01-15T08:00:00Z",
		"2027-01-15T08:00:00",
		"2027-01-15T09:30:00+01:30",
		"2027-01-15T08:00:00.250Z",
	};
	static const char *const bad[] = { "", "2027-02-30", "15/01/2027",
					   "2027-01-15T08",
					   "2027-01-15T08:00:00Zx" };
	int64_t time;

	for (size_t i = 0; i < ARRAY_SIZE(good); i++) {
		assert_true(utc_parse(span_of(good[i]), &time));
		assert_int_equal(time, LAB_NOW);
	}
	for (size_t i = 0; i < ARRAY_SIZE(bad); i++)
		assert_false(utc_parse(span_of(bad[i]), &time));
	assert_string_equal(utc_format(LAB_NOW).text, good[0]);
}

static bool find_alice(const struct keyring *ring, int64_t time)
{
	struct kms_identity own;

	return kms_find_own(ring, NO_SPAN, span_of(ALICE), time, &own, &fault);
}

static void validity_and_revocation_count(void **state)
{
	const char *revoked = "<Revoked>true</Revoked><UserKeyPeriod>";
	struct keyring ring = {};

	assert_good(keyring_merge(&ring, lab_ring(), &fault));
	assert_good(find_alice(&ring, LAB_NOW));
	assert_refused(find_alice(&ring, LAB_NOW + LAB_PERIOD),
		       "no key set for period");
	ring.certificates->validity.to = LAB_NOW - 1;
	assert_refused(find_alice(&ring, LAB_NOW), "has expired");
	ring.certificates->validity =
		(struct kms_validity){ .from = LAB_NOW + 1 };
	assert_refused(find_alice(&ring, LAB_NOW), "not yet valid");

	assert_good(read_edited(&ring, sets_xml(), "<KeyPeriodNo>",
				"<Revoked>1</Revoked><KeyPeriodNo>"));
	assert_good(keyring_merge(&ring, lab_ring(), &fault));
	assert_refused(find_alice(&ring, LAB_NOW), ALICE " is revoked");
	assert_good(read_edited(&ring, certificate_xml(), "<UserKeyPeriod>",
				revoked));
	assert_good(keyring_merge(&ring, lab_ring(), &fault));
	assert_refused(find_alice(&ring, LAB_NOW), LAB_KMS " is revoked");
	keyring_free(&ring);
}

static void a_set_goes_with_the_certificate_that_issued_it(void **state)
{
	struct keyring ring = {}, next = {};
	struct kms_identity own;
	struct lab lab;

	lab_init(&lab, LAB_KMS);
	lab.certificate.validity.from = LAB_NOW + 1;
	lab_enrol(&lab, &next, ALICE, LAB_NOW);
	assert_good(keyring_merge(&ring, lab_ring(), &fault));
	assert_good(keyring_merge(&ring, &next, &fault));
	for (int later = 0; later < 2; later++) {
		assert_good(kms_find_own(&ring, NO_SPAN, span_of(ALICE),
					 LAB_NOW + later, &own, &fault));
		assert_memory_equal(&own.set->keys,
				    &(later ? &next : lab_ring())->sets->keys,
				    sizeof(own.set->keys));
	}
	/* Nor does the set of one certificate lift the revocation of another's. */
	ring.sets[ring.set_count - 1].validity.revoked = true;
	assert_good(keyring_merge(&ring, lab_ring(), &fault));
	assert_good(keyring_merge(&ring, &next, &fault));
	assert_refused(find_alice(&ring, LAB_NOW + 1), "is revoked");
	keyring_free(&ring);
	keyring_free(&next);
}

static void a_kms_vouches_only_for_its_domains(void **state)
{
	static const char *const outside[] = { "sip:a@notexample.org",
					       "sip:example.org@evil.test",
					       "sip:a@example.org.test" };
	struct span kms = span_of(LAB_KMS);
	struct keyring ring = {};
	struct kms_identity who;

	assert_good(read_edited(&ring, certificate_xml(), "</KmsCertificate>",
				"<KmsDomainList><KmsDomain>a.test</KmsDomain>"
				"<KmsDomain>example.org</KmsDomain>"
				"</KmsDomainList></KmsCertificate>"));
	assert_good(kms_find_peer(&ring, kms,
				  span_of("sip:a@B.Example.org:5;x"), LAB_NOW,
				  &who, &fault));
	for (size_t i = 0; i < ARRAY_SIZE(outside); i++)
		assert_refused(kms_find_peer(&ring, kms, span_of(outside[i]),
					     LAB_NOW, &who, &fault),
			       "does not serve");
	assert_string_equal(kms_serving(&ring, span_of("sip:a.test"), "home"),
			    LAB_KMS);
	assert_string_equal(kms_serving(&ring, span_of("sip:b.test"), "home"),
			    "home");
	keyring_free(&ring);
}

int test_kms(void)
{
	const struct CMUnitTest kms[] = {
		cmocka_unit_test(documents_read_back),
		cmocka_unit_test(a_bad_document_is_explained_and_adds_nothing),
		cmocka_unit_test(xml_has_no_entities_and_has_limits),
		cmocka_unit_test(times_are_read_in_every_form),
		cmocka_unit_test(validity_and_revocation_count),
		cmocka_unit_test(
			a_set_goes_with_the_certificate_that_issued_it),
		cmocka_unit_test(a_kms_vouches_only_for_its_domains),
	};

	return cmocka_run_group_tests(kms, NULL, NULL);
}
