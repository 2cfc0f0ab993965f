// SPDX-License-Identifier: GPL-2.0-or-later
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "common/paths.h"

static int under(char *path, const char *variable, const char *rest)
{
	const char *dir = getenv(variable);

	return dir && *dir == '/' &&
	       snprintf(path, PATH_MAX, "%s/%s", dir, rest) < PATH_MAX;
}

void default_state_dir(char path[PATH_MAX])
{
	if (!geteuid() || !(under(path, "XDG_STATE_HOME", "mcdata") ||
			    under(path, "HOME", ".local/state/mcdata")))
		snprintf(path, PATH_MAX, "/var/lib/mcdata");
}

void default_control_socket(char path[PATH_MAX])
{
	if (!geteuid() || !(under(path, "XDG_RUNTIME_DIR", "mcdata/control") ||
			    under(path, "HOME", ".local/state/mcdata/control")))
		snprintf(path, PATH_MAX, SYSTEM_CONTROL_SOCKET);
}
