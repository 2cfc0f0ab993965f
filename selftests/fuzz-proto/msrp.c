// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * MSRP frames, their URIs and their assembly. However the stream is cut, the
 * same frames must come out.
 */
#include "fuzz.h"
#include "proto/msrp_assembly.h"
#include "proto/msrp_uri.h"

struct reader {
	struct msrp_parser parser;
	struct msrp_assembly assembly;
	struct buf log;
	size_t logged; /* up to the end of the last whole frame */
	struct msrp_head sizes;
	uint64_t at;
};

/* What we write in reply must be one frame that we can read. */
static void check_response(const struct msrp_head *head)
{
	struct msrp_parser parser = {};
	struct msrp_event event;
	struct buf out = {};
	struct span in;

	msrp_put_response(&out, head, 400, head->error, NO_SPAN);
	in = buf_view(&out);
	if (out.n < MSRP_HEAD_MAX) {
		require(msrp_parse(&parser, &in, &event) == MSRP_GOT_HEAD);
		require(event.head.status == 400 && !event.head.error);
		require(msrp_parse(&parser, &in, &event) == MSRP_GOT_END);
		require(!in.n);
	}
	buf_free(&out);
}

static void got_head(struct reader *r, const struct msrp_head *parsed)
{
	char *text = xmalloc(parsed->f[MSRP_RAW].n);
	struct span to, from;
	struct msrp_head head;

	msrp_head_copy(&head, text, parsed);
	to = head.f[MSRP_TO_PATH];
	from = head.f[MSRP_FROM_PATH];
	buf_span(&r->log, head.f[MSRP_RAW]);
	msrp_put_other_fields(&r->log, &head);
	buf_byte(&r->log, msrp_path_valid(to));
	require(msrp_path_equal(to, from) == msrp_path_equal(from, to));
	buf_span(&r->log, msrp_path_last(msrp_path_rest(to)));
	check_response(&head);
	r->at = head.start;
	r->sizes.total = head.total;
	free(text);
}

static bool feed(struct reader *r, struct span *in)
{
	struct msrp_event event;

	for (;;) {
		switch (msrp_parse(&r->parser, in, &event)) {
		case MSRP_NEED_MORE:
			require(in->n < MSRP_HEAD_MAX);
			return true;
		case MSRP_BROKEN:
			return false;
		case MSRP_GOT_HEAD:
			got_head(r, &event.head);
			break;
		case MSRP_GOT_DATA:
			buf_span(&r->log, event.data);
			msrp_assembly_take(&r->assembly, &r->sizes, r->at,
					   event.data.n, MSRP_MORE);
			r->at += event.data.n;
			break;
		case MSRP_GOT_END:
			msrp_assembly_take(&r->assembly, &r->sizes, r->at, 0,
					   event.flag);
			require(ranges_end(&r->assembly.have) <=
				r->assembly.total);
			buf_byte(&r->log, event.flag);
			r->logged = r->log.n;
			break;
		}
	}
}

static struct buf read_in_steps(struct span stream, size_t step)
{
	struct reader r = {};
	size_t used = 0;
	bool ok = true;

	msrp_assembly_init(&r.assembly, MSRP_UNKNOWN);
	for (size_t end = 0; ok && end < stream.n;) {
		char *exact;
		struct span in;

		end = stream.n - end > step ? end + step : stream.n;
		exact = memcpy(xmalloc(end - used), stream.p + used,
			       end - used);
		in = span_at(exact, end - used);
		ok = feed(&r, &in);
		used = end - in.n;
		free(exact);
	}
	msrp_assembly_free(&r.assembly);
	r.log.n = r.logged;
	return r.log;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	struct buf whole = read_in_steps(span_at(data, size), size);
	struct buf cut = read_in_steps(span_at(data, size), 1 + size % 23);

	require(span_eq(buf_view(&whole), buf_view(&cut)));
	buf_free(&whole);
	buf_free(&cut);
	return 0;
}
