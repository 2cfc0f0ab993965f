// SPDX-License-Identifier: GPL-2.0-or-later
/* What the text file reader gives is clean UTF-8, as jansson judges it. */
#include <jansson.h>

#include "common/textfile.h"
#include "fuzz.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t len)
{
	struct textfile file;
	json_t *valid;

	if (textfile_decode(&file, data, len)) {
		assert(file.error[0] && !file.text);
		return 0;
	}
	assert(strlen(file.text) == file.len && !strchr(file.text, '\r'));
	valid = json_string(file.text);
	assert(valid);
	json_decref(valid);
	while (textfile_line(&file))
		assert(file.line <= file.len);
	textfile_free(&file);
	return 0;
}
