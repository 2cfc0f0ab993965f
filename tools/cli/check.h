/* SPDX-License-Identifier: GPL-2.0-or-later */
/* What apply can refuse before it changes anything. */
#ifndef CLI_CHECK_H
#define CLI_CHECK_H

#include "config.h"

/* Check the file @want by itself. */
bool check_file(struct cli *cli, const struct config *want);
/* Check it against the kernel's objects @have, and against the devices. */
bool check_host(struct cli *cli, const struct config *want,
		const struct config *have);

#endif /* CLI_CHECK_H */
