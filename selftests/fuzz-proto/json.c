// SPDX-License-Identifier: GPL-2.0-or-later
/* Our reader and writer of JSON give what jansson's do. */
#include "service/json_line.h"
#include "fuzz.h"

static void compare_readers(struct span line, size_t flags)
{
	json_t *ours = json_line_read(line, flags, NULL);
	json_t *theirs = json_loadb(line.p, line.n, flags, NULL);

	require(theirs ? json_equal(ours, theirs) : !ours);
	json_decref(ours);
	json_decref(theirs);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	json_t *value = json_loadb((const char *)data, size, JSON_ALLOW_NUL,
				   NULL);
	struct buf line = {};
	char *wanted;

	compare_readers(span_at(data, size), JSON_REJECT_DUPLICATES);
	compare_readers(span_at(data, size), JSON_ALLOW_NUL);
	if (!value)
		return 0;
	wanted = json_dumps(value, JSON_COMPACT | JSON_REAL_PRECISION(10));
	json_line_put(&line, value);
	require(line.p[--line.n] == '\n' && !strcmp(buf_cstr(&line), wanted));
	buf_free(&line);
	free(wanted);
	json_decref(value);
	return 0;
}
