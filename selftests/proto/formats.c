// SPDX-License-Identifier: GPL-2.0-or-later
/* MIME, SDP, the binary messages and Digest, against octets written by hand. */
#include "proto/digest.h"
#include "proto/mime.h"
#include "proto/sdp.h"
#include "proto/sds.h"
#include "unit.h"

#define IDS "CCCCCCCCCCCCCCCCMMMMMMMMMMMMMMMM"
#define TIME "\x00\x65\x53\xf1\x00"
#define PRINT(octet)                   \
	"a=fingerprint:sha-256 " octet \
	"00000000000000000000000000000000000000000000000000000000000000\n"
#define STREAM "m=message 9 TCP/TLS/MSRP *\na=path:msrps://h/x;tcp\n"

static void multipart_is_binary(void **state)
{
	struct mime_part in[2], out[MIME_PARTS_MAX];
	struct buf type = {}, body = {};
	char all[256];
	size_t count;

	for (size_t i = 0; i < sizeof(all); i++)
		all[i] = (char)i;
	in[0] = (struct mime_part){ span_of("a/b"), span_at(all, sizeof(all)),
				    NULL };
	in[1] = (struct mime_part){ span_of("c/d"), span_of("\r\n--\r\n"),
				    NULL };
	mime_build(&type, &body, in, 2);
	assert_null(mime_parse(buf_view(&type), buf_view(&body), out, &count));
	assert_int_equal(count, 2);
	assert_span(out[0].body, in[0].body);
	assert_span(out[1].body, in[1].body);
	for (body.n -= 2; body.n--;)
		assert_non_null(mime_parse(buf_view(&type), buf_view(&body),
					   out, &count));
	buf_free(&type);
	buf_free(&body);
}

static void signalling_octets(void **state)
{
	const struct span samples[] = {
		OCTETS("\x01" TIME IDS "\x22\x07\x81\x51\x00\x01u"),
		OCTETS("\x05\x02" TIME IDS),
		OCTETS("\x02" TIME IDS "\x91\xa1"),
	};
	struct sds_signal s;
	struct buf out = {};

	for (size_t i = 0; i < ARRAY_SIZE(samples); i++) {
		assert_null(sds_signal_parse(samples[i], &s));
		assert_true(s.time == 1700000000 && s.message[0] == 'M');
		assert_int_equal(s.request, i != 1);
		out.n = 0;
		sds_signal_put(&out, &s);
		assert_span(buf_view(&out), samples[i]);
		assert_non_null(sds_signal_parse(span_at(out.p, 37), &s));
	}
	/* Elements of a later release are skipped. */
	assert_null(sds_signal_parse(OCTETS("\x01" TIME IDS
					    "\x7c\x00\x01x\xb1\x82"),
				     &s));
	assert_int_equal(s.request, SDS_WANT_READ);
	buf_free(&out);
}

static void payload_and_location_octets(void **state)
{
	struct span hi = OCTETS("\x03\x01\x78\x00\x03\x01hi");
	struct sds_data data;
	struct buf out = {};

	assert_null(sds_data_parse(hi, &data));
	assert_span(data.payloads[0].data, span_of("hi"));
	while (hi.n--)
		assert_non_null(sds_data_parse(hi, &data));
	assert_true(sds_location_put(&out, -45, -90));
	assert_true(sds_location_put(&out, 90, 90));
	assert_false(sds_location_put(&out, 91, 0));
	assert_span(buf_view(&out),
		    OCTETS("\xc0\0\0\xc0\0\0\x7f\xff\xff\x40\0\0"));
	buf_free(&out);
}

static void sdp_of_ipcon(void **state)
{
	static const char *const spellings[] = { "-s-port=7", "-sport=7", "=7",
						 "" };
	struct buf text = {};
	struct sdp sdp;

	for (size_t i = 0; i < ARRAY_SIZE(spellings); i++) {
		text.n = 0;
		buf_printf(
			&text,
			"v=0\nc=IN IP6 fd00::1\nm=application 8 udp MCDATA\na=fmtp:MCDATA mcdata-ipconn%s\n",
			spellings[i]);
		assert_null(sdp_parse(buf_view(&text), &sdp));
		assert_true(sdp.kind == SDP_IPCON_UDP && sdp.port == 8);
		assert_int_equal(sdp.source_port, *spellings[i] ? 7 : 8);
	}
	buf_free(&text);
}

static void sdp_answer_refuses_other_streams(void **state)
{
	struct buf out = {};
	struct sdp sdp;

	assert_null(sdp_parse(
		span_of("v=0\nc=IN IP4 h\nm=audio 5 RTP/AVP 0\na=inactive\n" STREAM),
		&sdp));
	sdp_put(&out, &sdp, 1);
	assert_non_null(strstr(
		buf_cstr(&out),
		"\r\nm=audio 0 RTP/AVP 0\r\nm=message 9 TCP/TLS/MSRP *\r\na=sendrecv"));
	buf_free(&out);
}

static void fingerprint_of_the_stream_wins(void **state)
{
	struct sdp sdp;

	assert_null(sdp_parse(span_of("v=0\nc=IN IP4 h\n" PRINT("01")
					      STREAM PRINT("02") PRINT("03")),
			      &sdp));
	assert_int_equal(sdp.fingerprint_count, 2);
	assert_int_equal(sdp.fingerprints[0].value[0], 2);
}

static void sdp_address_is_unicast(void **state)
{
	static const char *const bad[] = { "4 224.0.0.1", "4 255.255.255.255",
					   "6 ff02::1", "4 ::1",
					   "6 192.0.2.1" };
	struct buf text = {};
	struct sdp sdp;

	for (size_t i = 0; i < ARRAY_SIZE(bad); i++) {
		text.n = 0;
		buf_printf(&text, "v=0\nc=IN IP%s\n" STREAM, bad[i]);
		assert_non_null(sdp_parse(buf_view(&text), &sdp));
	}
	buf_free(&text);
}

static void digest_of_rfc_2617(void **state)
{
	struct span response = span_of("6629fae49393a05397450978507c4ef1");
	struct digest d;

	assert_true(digest_parse(
		span_of("Digest username=\"Mufasa\", realm=\"testrealm@host.com\", "
			"nonce=\"dcd98b7102dd2f0e8b11d0f600bfb0c093\", uri=\"/dir/index.html\", "
			"qop=auth, nc=00000001, cnonce=\"0a4f113b\""),
		&d));
	assert_true(digest_verify(&d, "GET", "Circle Of Life", response));
	assert_false(digest_verify(&d, "GET", "Circle of Life", response));
}

int run_formats(void)
{
	const struct CMUnitTest formats[] = {
		cmocka_unit_test(multipart_is_binary),
		cmocka_unit_test(signalling_octets),
		cmocka_unit_test(payload_and_location_octets),
		cmocka_unit_test(sdp_of_ipcon),
		cmocka_unit_test(sdp_answer_refuses_other_streams),
		cmocka_unit_test(fingerprint_of_the_stream_wins),
		cmocka_unit_test(sdp_address_is_unicast),
		cmocka_unit_test(digest_of_rfc_2617),
	};

	return cmocka_run_group_tests(formats, NULL, NULL);
}
