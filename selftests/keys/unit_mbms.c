// SPDX-License-Identifier: GPL-2.0-or-later
/* Control messages, and the bodies of clause 19. Octets follow the tables. */
#include "unit.h"

#include "proto/mbms_sdp.h"
#include "proto/mbms_usage.h"

#define SENDER "11223344 4d43444d"
#define GROUP "0205 7369703a67 00"
#define TMGI "0106 000001 62f210"
#define SHORT_TMGI "0103 000002 000000"
#define SUBCHANNEL "000a 1000 00001388 ef010203"
#define MAP "80cc0009" SENDER GROUP TMGI SUBCHANNEL

static struct mbms_control m;

static size_t messages_in(const char *hex)
{
	struct span in = octets(hex);
	struct mbms_control next;
	size_t count = 0;

	for (; mbms_control_next(&in, &next); count++)
		m = next;
	return count;
}

static void each_message_is_read_and_written(void **state)
{
	static const char *const wire[] = {
		"81cc0004" SENDER GROUP,
		"81cc0009" SENDER GROUP TMGI SUBCHANNEL,
		"82cc0004" SENDER GROUP,
		"83cc0006 4d43444d" TMGI SHORT_TMGI "03010100",
		"83cc0005" SENDER TMGI "03010000",
		"80cc000c" SENDER GROUP TMGI
		"0016 f010 0000ffff ff3e0000000000000000000000000001",
		MAP,
	};
	struct buf out = {};

	for (size_t i = 0; i < ARRAY_SIZE(wire); i++) {
		assert_int_equal(messages_in(wire[i]), 1);
		out.n = 0;
		mbms_control_put(&out, &m);
		assert_span(buf_view(&out), octets(wire[i]));
	}
	assert_true(m.subtype == MBMS_MAP && m.ssrc == 0x11223344);
	assert_true(m.line == 1 && m.address.port == 5000);
	assert_span(m.group, span_of("sip:g"));
	assert_string_equal(tmgi_format(m.tmgis).text, "00000162f210");
	out.n = 0;
	mbms_address_put(&out, &m.address);
	assert_string_equal(buf_cstr(&out), "239.1.2.3");
	buf_free(&out);
}

static void what_is_unknown_is_passed_over(void **state)
{
	static const char *const ignored[] = {
		"84cc0004" SENDER GROUP, /* subtype */
		"82cc0004 11223344 4d43504d" GROUP, /* name */
		"82c80004" SENDER GROUP, /* packet type */
		"82cc0003 4d43444d" GROUP, /* no SSRC */
		"82cc0000",
		"82cc0002" SENDER,
		"82cc0003" SENDER "02097369", /* the group overruns */
		"80cc0006" SENDER GROUP TMGI,
		"80cc0009" SENDER GROUP TMGI "000a 1020 00001388 ef010203",
		"80cc0009" SENDER GROUP TMGI "000a 1000 00011388 ef010203",
		"80cc0009" SENDER GROUP TMGI "000a 1000 00001388 0a010203",
		"83cc0005" SENDER "01020000" TMGI,
	};

	for (size_t i = 0; i < ARRAY_SIZE(ignored); i++) {
		char both[256];

		snprintf(both, sizeof(both), "%s%s", ignored[i], MAP);
		assert_int_equal(messages_in(ignored[i]), 0);
		assert_int_equal(messages_in(both), 1);
	}
	assert_int_equal(messages_in(MAP MAP "80cc00"), 2);
	assert_int_equal(messages_in("42cc0004" SENDER GROUP), 0);
	/* Any order, with a short and a long field of a later release */
	assert_int_equal(messages_in("80cc000c" SENDER SUBCHANNEL "6401ffff "
				     "c80002ff ff000000" TMGI GROUP),
			 1);
	/* Optional fields that are wrong, or alone */
	assert_int_equal(messages_in("83cc0005" SENDER TMGI "03010700"), 1);
	assert_int_equal(m.monitoring, MONITORING_ABSENT);
	assert_int_equal(messages_in("81cc0007" SENDER GROUP TMGI "00020000"),
			 1);
	assert_false(m.tmgi_count || m.has_subchannel);
}

static struct mbms_usage usage;

static bool reads(const char *inner)
{
	struct buf xml = {};
	bool good;

	buf_printf(
		&xml,
		"<mcdata-mbms-usage-info xmlns='urn:3gpp:ns:mcdataMbmsUsage:1.0'>"
		"%s<version>1</version></mcdata-mbms-usage-info>",
		inner);
	mbms_usage_free(&usage);
	good = mbms_usage_parse(buf_view(&xml), &usage, &fault);
	buf_free(&xml);
	return good;
}

#define TAG(name, content) "<" name ">" content "</" name ">"
#define LISTENING(state, rest) \
	TAG("mbms-listening-status", TAG("mbms-listening-status", state) rest)
#define BEARER TAG("TMGI", "00000162F210")

static void check_usage(void)
{
	const struct mbms_announcement *a = usage.announcements;

	assert_true(usage.status_count == 2 && usage.statuses[0].listening);
	assert_string_equal(usage.statuses[0].sessions[0], "sip:s;a&b");
	assert_int_equal(usage.statuses[1].general_purpose, FLAG_FALSE);
	assert_int_equal(usage.suspension.suspending, FLAG_TRUE);
	assert_int_equal(usage.suspension.others.count, 1);
	assert_true(a->qci == 70 && a->gpms == 2 && a->areas[0] == 0xa001);
	assert_int_equal(a->report_suspension, FLAG_FALSE);
	assert_true(usage.announcement_count == 2 && !a[1].area_count);
	assert_true(usage.download == MUSIK_EXPLICIT && usage.group_count == 1);
}

static void usage_information_is_read_and_written(void **state)
{
	struct buf xml = {};

	/* clang-format off */
	assert_good(reads(
		LISTENING("listening",
			  TAG("session-id", "sip:s;a&amp;b") BEARER)
		LISTENING("not-listening", TAG("general-purpose", "0") BEARER)
		TAG("mbms-suspension-status",
		    TAG("mbms-suspension-status", "suspending")
		    TAG("suspended-TMGI", "000001") TAG("other-TMGI", "000002"))
		TAG("announcement",
		    BEARER TAG("QCI", " 70 ") TAG("later", "x")
		    TAG("mbms-service-areas",
			TAG("mbms-service-area-id", "A001"))
		    TAG("GPMS", "2") TAG("report-suspension", "false"))
		TAG("announcement", TAG("TMGI", "000002"))
		TAG("anyExt",
		    TAG("mbms-explicitMuSiK-download",
			TAG("group", "sip:g")))));
	/* clang-format on */
	check_usage();
	mbms_usage_put(&xml, &usage);
	mbms_usage_free(&usage);
	assert_good(mbms_usage_parse(buf_view(&xml), &usage, &fault));
	check_usage();
	buf_free(&xml);
	assert_good(reads("<mbms-defaultMuSiK-download/>"));
	assert_int_equal(usage.download, MUSIK_DEFAULT);
}

static void bad_usage_information_is_named(void **state)
{
	static const char *const cases[][2] = {
		{ LISTENING("deaf", BEARER), "neither listening" },
		{ LISTENING("listening", BEARER), "no session-id" },
		{ LISTENING("listening", TAG("session-id", "sip:s")),
		  "no TMGI" },
		{ TAG("announcement", TAG("TMGI", "0001")), "3 or 6 octets" },
		{ TAG("announcement", BEARER BEARER), "one TMGI" },
		{ TAG("announcement", BEARER) TAG("announcement", BEARER),
		  "repeats" },
		{ TAG("announcement", BEARER "<mbms-service-areas/>"),
		  "is empty" },
		{ TAG("announcement", BEARER TAG("GPMS", "-1")),
		  "not a number" },
		{ "<mbms-explicitMuSiK-download/>", "has no group" },
		{ TAG("mbms-defaultMuSiK-download", TAG("group", "g")),
		  "not a URI" },
		{ "<mbms-defaultMuSiK-download/><mbms-defaultMuSiK-download/>",
		  "second" },
	};

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++)
		assert_refused(reads(cases[i][0]), cases[i][1]);
}

static void the_announcement_sdp_is_read_and_written(void **state)
{
	static const char *const groups[] = { "239.1.2.3", "ff3e::1" };
	const char *other = "v=0\nc=IN IP4 239.0.0.1/5\nm=application 7 udp X\n"
			    "m=application 8 udp X\nc=IN IP4 10.0.0.1\n"
			    "m=application 9 udp X\na=key-mgmt:other AA==\n";
	struct mbms_address address;
	struct mbms_sdp sdp;

	for (size_t i = 0; i < ARRAY_SIZE(groups); i++) {
		struct buf text = {};

		assert_true(mbms_address_set(&address, span_of(groups[i]),
					     5000));
		mbms_sdp_put(&text, &address, 8, span_of("\1\x1a\5"));
		assert_null(mbms_sdp_parse(buf_view(&text), MBMS_CONTROL_LINE,
					   &sdp));
		assert_true(mbms_address_equal(&sdp.address, &address));
		assert_span(sdp.mikey, span_of("ARoF"));
		assert_says(mbms_sdp_parse(buf_view(&text), MBMS_MEDIA_LINE,
					   &sdp),
			    "no m=application");
		buf_free(&text);
	}
	assert_null(mbms_sdp_parse(span_of(other), 1, &sdp));
	assert_true(!sdp.mikey.p && sdp.address.port == 7 &&
		    sdp.line_count == 3);
	assert_says(mbms_sdp_parse(span_of(other), 2, &sdp), "multicast");
	assert_says(mbms_sdp_parse(span_of(other), 3, &sdp), "no MIKEY");
	assert_says(mbms_sdp_parse(span_of(other), 4, &sdp), "does not have");
}

int test_mbms(void)
{
	const struct CMUnitTest mbms[] = {
		cmocka_unit_test(each_message_is_read_and_written),
		cmocka_unit_test(what_is_unknown_is_passed_over),
		cmocka_unit_test(usage_information_is_read_and_written),
		cmocka_unit_test(bad_usage_information_is_named),
		cmocka_unit_test(the_announcement_sdp_is_read_and_written),
	};

	return cmocka_run_group_tests(mbms, NULL, NULL);
}
