// SPDX-License-Identifier: GPL-2.0-or-later
/* Session descriptions: what is read can be written and read again. */
#include "fuzz.h"
#include "proto/sdp.h"
#include "proto/text.h"

static void check_file_name(const struct sdp_file *file)
{
	struct buf given = {}, safe = {}, shown = {};

	sdp_file_name(&given, file);
	text_file_name(&safe, buf_view(&given));
	text_escape(&shown, buf_view(&safe));
	require(safe.n && safe.n <= FILE_NAME_MAX && safe.p[0] != '.');
	require(!memchr(safe.p, '/', safe.n) && text_valid(buf_view(&safe)));
	require(span_eq(buf_view(&safe), buf_view(&shown)));
	buf_free(&given);
	buf_free(&safe);
	buf_free(&shown);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	struct buf text = {};
	struct sdp a, b;

	if (sdp_parse(span_at(data, size), &a))
		return 0;
	check_file_name(&a.file);
	a.media_count = 0;
	a.media_index = 0;
	sdp_put(&text, &a, 1);
	if (text.n <= SDP_SIZE_MAX) {
		require(!sdp_parse(buf_view(&text), &b));
		require(a.kind == b.kind && span_eq(a.address, b.address));
		require(a.file.size == b.file.size);
		require(a.kind != SDP_MSRP || span_eq(a.path, b.path));
	}
	buf_free(&text);
	return 0;
}
