// SPDX-License-Identifier: GPL-2.0-or-later
/* Our writer of JSON gives the same octets as jansson's. */
#include "service/json_line.h"
#include "fuzz.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	json_t *value = json_loadb((const char *)data, size, JSON_ALLOW_NUL,
				   NULL);
	struct buf line = {};
	char *wanted;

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
