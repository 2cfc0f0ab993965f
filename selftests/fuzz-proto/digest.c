// SPDX-License-Identifier: GPL-2.0-or-later
/* Digest parameters: a value that is quoted again cannot add a parameter. */
#include "fuzz.h"
#include "proto/digest.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	struct buf line = {};
	struct digest a, b;
	struct span value;

	if (!digest_parse(span_at(data, size), &a))
		return 0;
	a.nc = span_of("00000001");
	digest_put_credentials(&line, &a);
	value = buf_view(&line);
	require(span_skip(&value, "Authorization: "));
	require(digest_parse(value, &b));
	require(span_eq(a.nonce, b.nonce) && span_eq(a.realm, b.realm));
	require(span_eq(a.username, b.username) && span_eq(a.uri, b.uri));
	buf_free(&line);
	return 0;
}
