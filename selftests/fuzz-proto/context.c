// SPDX-License-Identifier: GPL-2.0-or-later
/* A stored dialog: it is refused, or it can be stored and taken up again. */
#include "service/log.h"
#include "sip/role.h"
#include "fuzz.h"

static struct dialog *restore(json_t *context)
{
	json_t *session = json_pack("{s:s,s:s,s:o*}", "session", "s", "service",
				    "ipcon", "context", context);
	struct dialog *d = dialog_restore(session);

	json_decref(session);
	return d;
}

int LLVMFuzzerInitialize(int *argc, char ***argv)
{
	loop_start();
	config = config_new();
	role = &server_role;
	log_level = LOG_ERR;
	transport_start();
	return 0;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	struct dialog *d = restore(json_stringn((const char *)data, size));
	json_t *context;

	if (!d)
		return 0;
	require(d->established && d->interval && d == dialog_find("s"));
	context = dialog_context(d);
	dialogs_forget();
	restore(context);
	dialogs_forget();
	require(!dialog_find("s"));
	return 0;
}
