// SPDX-License-Identifier: GPL-2.0-or-later
/* A Content-Type, a line feed, and a body: its parts survive a round trip. */
#include "fuzz.h"
#include "proto/mime.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	struct mime_part a[MIME_PARTS_MAX], b[MIME_PARTS_MAX];
	struct span in = span_at(data, size);
	struct span content_type = span_cut(&in, '\n');
	struct buf type = {}, body = {};
	size_t count, again;

	mime_accepts(content_type, in);
	if (mime_parse(content_type, in, a, &count) || count < 2)
		return 0;
	mime_build(&type, &body, a, count);
	require(!mime_parse(buf_view(&type), buf_view(&body), b, &again));
	require(again == count);
	for (size_t i = 0; i < count; i++)
		require(span_eq(a[i].body, b[i].body));
	buf_free(&type);
	buf_free(&body);
	return 0;
}
