// SPDX-License-Identifier: GPL-2.0-or-later
/* The daemon's INI file: it is read, or refused with the number of a line. */
#include "common/textfile.h"
#include "service/config_file.h"
#include "fuzz.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	struct refusal r = {};
	struct textfile file;
	struct config *c;

	if (textfile_decode(&file, data, size))
		return 0;
	c = config_new();
	if (!config_parse(c, file.text, &r))
		require(!strncmp(r.text, "line ", strlen("line ")));
	else if (config_finish(c, &r))
		require(c->roles && c->chunk_size &&
			!config_needs_restart(c, c));
	config_free(c);
	textfile_free(&file);
	return 0;
}
