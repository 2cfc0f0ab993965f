// SPDX-License-Identifier: GPL-2.0-or-later
/* Reading and writing MSRP frames, and putting their chunks together. */
#include <stdlib.h>

#include "proto/msrp_assembly.h"
#include "proto/msrp_uri.h"
#include "unit.h"

#define PATHS \
	"To-Path: msrp://b/2;tcp msrp://c/3;tcp\r\nFrom-Path: msrp://a/1;tcp msrp://z/0;tcp\r\n"
#define START "MSRP t123 SEND\r\n" PATHS "Message-ID: m123\r\n"
#define DECOYS \
	"\r\n-------t12$\r\n\r\n-------t1234$\r\n\r\n-------t123x\r\n-------t123$\r\0\n--------\r"

/* Feeds the stream in three parts, and notes each frame as "tid:body flag". */
static void transcribe(struct span stream, const size_t cuts[3],
		       struct buf *log)
{
	struct msrp_parser parser = {};
	size_t used = 0;

	for (int i = 0; i < 3; i++) {
		size_t len = cuts[i] - used;
		char *exact = memcpy(xmalloc(len), stream.p + used, len);
		struct span in = span_at(exact, len);
		enum msrp_event_type type;
		struct msrp_event event;

		while ((type = msrp_parse(&parser, &in, &event)) !=
		       MSRP_NEED_MORE) {
			assert_int_not_equal(type, MSRP_BROKEN);
			if (type == MSRP_GOT_HEAD)
				buf_span(log, event.head.f[MSRP_TID]);
			else if (type == MSRP_GOT_DATA)
				buf_span(log, event.data);
			else
				buf_byte(log, event.flag);
		}
		used = cuts[i] - in.n;
		free(exact);
	}
	assert_int_equal(used, stream.n);
}

static void any_two_cuts_give_the_same_frames(void **state)
{
	struct span stream =
		OCTETS(START "Content-Type: a/b\r\n\r\n" DECOYS
			     "\r\n-------t123+\r\n"
			     "MSRP t124 200 OK\r\n-------t124$\r\n"
			     "MSRP t125 SEND\r\n\r\n\r\n-------t125#\r\n");
	struct buf log = {};

	for (size_t first = 0; first <= stream.n; first++) {
		for (size_t second = first; second <= stream.n; second++) {
			log.n = 0;
			transcribe(stream,
				   (size_t[]){ first, second, stream.n }, &log);
			assert_span(buf_view(&log),
				    OCTETS("t123" DECOYS "+t124$t125#"));
		}
	}
	buf_free(&log);
}

static struct msrp_head head_of(const char *text)
{
	struct msrp_parser parser = {};
	struct span in = span_of(text);
	struct msrp_event event;

	assert_int_equal(msrp_parse(&parser, &in, &event), MSRP_GOT_HEAD);
	return event.head;
}

static void byte_ranges(void **state)
{
	struct msrp_head head = head_of(START "\r\n");

	assert_true(!head.error && !head.start && head.end == MSRP_UNKNOWN);
	head = head_of(START "byte-range: 5-*/9\r\n\r\n");
	assert_true(head.start == 4 && head.end == MSRP_UNKNOWN &&
		    head.total == 9);
	assert_null(head_of(START "Byte-Range: 1-0/0\r\n\r\n").error);
	assert_non_null(head_of(START "Byte-Range: 0-0/0\r\n\r\n").error);
	assert_non_null(head_of(START "Byte-Range: 5-3/9\r\n\r\n").error);
	assert_non_null(head_of(START "Byte-Range: 1-10/9\r\n\r\n").error);
	assert_non_null(head_of(START "Byte-Range: -1-2/3\r\n\r\n").error);
	assert_non_null(head_of(START "Message-ID: m124\r\n\r\n").error);
}

static void responses_come_from_one_hop(void **state)
{
	struct msrp_head send = head_of(START "\r\n");
	struct msrp_head auth = head_of("MSRP t123 AUTH\r\n" PATHS "\r\n");
	struct buf out = {};

	msrp_put_response(&out, &send, 403, "a\r\nb", NO_SPAN);
	msrp_put_response(&out, &auth, 200, NULL, NO_SPAN);
	assert_span(
		buf_view(&out),
		OCTETS("MSRP t123 403 a??b\r\nTo-Path: msrp://a/1;tcp\r\n"
		       "From-Path: msrp://b/2;tcp\r\n-------t123$\r\n"
		       "MSRP t123 200 OK\r\nTo-Path: msrp://a/1;tcp msrp://z/0;tcp\r\n"
		       "From-Path: msrp://b/2;tcp\r\n-------t123$\r\n"));
	buf_free(&out);
}

static void uris_compare_as_in_section_6_1(void **state)
{
	struct span uri = span_of("msrp://[::1]:9/aB;tcp");

	assert_true(msrp_uri_equal(uri,
				   span_of("MSRP://u@[0::1]:9/aB;TCP;x=y")));
	assert_false(msrp_uri_equal(uri, span_of("msrps://[::1]:9/aB;tcp")));
	assert_false(msrp_uri_equal(uri, span_of("msrp://[::1]:9/ab;tcp")));
	assert_false(msrp_uri_equal(uri, span_of("msrp://[::1]/aB;tcp")));
}

static void assembly_agrees_with_a_bitmap(void **state)
{
	const struct msrp_head head = { .total = MSRP_UNKNOWN };
	unsigned int seed = 1;

	for (int round = 0; round < 300; round++) {
		char have[64] = "";
		struct msrp_assembly a;

		msrp_assembly_init(&a, MSRP_UNKNOWN);
		while (strlen(have) < 63) {
			size_t at = rand_r(&seed) % 63;
			size_t len = 1 +
				     rand_r(&seed) % (at < 58 ? 5 : 63 - at);

			assert_false(msrp_assembly_whole(&a));
			memset(have + at, 'x', len);
			assert_int_equal(msrp_assembly_take(&a, &head, at, len,
							    at + len == 63 ?
								    MSRP_LAST :
								    MSRP_MORE),
					 0);
			assert_int_equal(a.have.prefix, strlen(have));
		}
		assert_true(msrp_assembly_whole(&a));
		assert_int_equal(msrp_assembly_take(&a, &head, 63, 1,
						    MSRP_MORE),
				 400);
		assert_int_equal(msrp_assembly_take(&a, &head, 0, 1, MSRP_LAST),
				 400);
		msrp_assembly_free(&a);
	}
}

int run_frames(void)
{
	const struct CMUnitTest frames[] = {
		cmocka_unit_test(any_two_cuts_give_the_same_frames),
		cmocka_unit_test(byte_ranges),
		cmocka_unit_test(responses_come_from_one_hop),
		cmocka_unit_test(uris_compare_as_in_section_6_1),
		cmocka_unit_test(assembly_agrees_with_a_bitmap),
	};

	return cmocka_run_group_tests(frames, NULL, NULL);
}
