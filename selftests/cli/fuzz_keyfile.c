// SPDX-License-Identifier: GPL-2.0-or-later
/* A key file gives a secret of a right length, or an error. */
#include "../../tools/cli/mbms_key.h"
#include "fuzz.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t len)
{
	struct mbms_secret secret;
	struct textfile file;

	if (!textfile_decode(&file, data, len) &&
	    mbms_key_parse_file(&file, &secret))
		assert(secret.len == 28 || secret.len == 44);
	else
		assert(file.error[0]);
	textfile_free(&file);
	return 0;
}
