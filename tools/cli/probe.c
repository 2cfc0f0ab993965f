// SPDX-License-Identifier: GPL-2.0-or-later
#include "probe.h"

#include <errno.h>
#include <poll.h>

#define PATIENCE_MS 5000

static int ask_status(struct probe *probe)
{
	struct pollfd poller = { .fd = probe->daemon.fd, .events = POLLIN };

	daemon_send(&probe->daemon, request_new("status"));
	if (!poll(&poller, 1, PATIENCE_MS))
		return ETIMEDOUT;
	probe->status = daemon_read(&probe->daemon);
	json_object_del(probe->status, "ok");
	return probe->status ? 0 : EPROTO;
}

void probe_open(struct cli *cli, struct probe *probe)
{
	*probe = (struct probe){};
	probe->module_error = (cli->kernel ? 0 : mcdata_open(&cli->kernel)) ?:
				      mcdata_summary_get(cli->kernel,
							 &probe->summary);
	probe->daemon_error = daemon_try_open(cli, &probe->daemon) ?:
				      ask_status(probe);
}

void probe_close(struct probe *probe)
{
	json_decref(probe->status);
	daemon_close(&probe->daemon);
}
