/* SPDX-License-Identifier: GPL-2.0-or-later */
/* For commands that use whichever of the module and the daemon is there. */
#ifndef CLI_PROBE_H
#define CLI_PROBE_H

#include "daemon.h"

struct probe {
	int module_error; /* of libmcdata; with 0, cli->kernel is open */
	struct mcdata_summary summary;
	int daemon_error; /* an errno; ETIMEDOUT if it does not answer */
	struct daemon daemon;
	json_t *status; /* the daemon's; NULL if it gave none */
};

void probe_open(struct cli *cli, struct probe *probe);
void probe_close(struct probe *probe);

#endif /* CLI_PROBE_H */
