/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Where the daemon keeps things when nobody says otherwise. */
#ifndef COMMON_PATHS_H
#define COMMON_PATHS_H

#include <limits.h>

#define SYSTEM_CONTROL_SOCKET "/run/mcdata/control"

/* Root gets the system's paths; anybody else gets their own. */
void default_state_dir(char path[PATH_MAX]);
void default_control_socket(char path[PATH_MAX]);

#endif
