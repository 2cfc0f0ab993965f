// SPDX-License-Identifier: GPL-2.0-or-later
#include "payload.h"

#include <errno.h>
#include <string.h>
#include <unistd.h>

#include "args.h"
#include "common/textfile.h"
#include "output.h"
#include "watch.h"

#define DATAGRAM_MAX 65536
#define QUEUE_SIZE (4 << 20)

void payload_send(struct cli *cli)
{
	const char *name = args_name(cli), *path = "-";
	struct textfile payload;

	if (args_more(cli)) {
		args_expect(cli, "file");
		path = args_value(cli, "a file name");
	}
	if (path && !strcmp(path, "-"))
		cli_use_stdin(cli);
	if (!path || !cli_ready(cli))
		return;
	if (textfile_read_raw(&payload, path, MCDATA_PAYLOAD_MAX))
		cli_fail(cli, "%s: %s",
			 strcmp(path, "-") ? path : "standard input",
			 payload.error);
	else
		cli_result(cli,
			   mcdata_mbms_send(cli->kernel, name, payload.text,
					    payload.len),
			   "mbms", name);
	textfile_free(&payload);
}

void payload_listen(struct cli *cli)
{
	bool terminal = isatty(fileno(cli->out));
	const char *name = args_name(cli);
	uint8_t payload[DATAGRAM_MAX];
	int fd, size = QUEUE_SIZE;
	struct watch watch;

	watch_parse(cli, &watch, NULL);
	if (!cli_ready(cli))
		return;
	fd = mcdata_mbms_socket(cli->kernel, name);
	if (!cli_result(cli, fd, "mbms", name))
		return;
	if (setsockopt(fd, SOL_SOCKET, SO_RCVBUFFORCE, &size, sizeof(size)))
		setsockopt(fd, SOL_SOCKET, SO_RCVBUF, &size, sizeof(size));

	while (watch_wait(cli, &watch, fd, "packets")) {
		ssize_t len = recv(fd, payload, sizeof(payload), MSG_DONTWAIT);

		if (len < 0) {
			if (errno != EAGAIN && errno != EINTR)
				cli_fail(cli, "cannot receive: %s",
					 strerror(errno));
			continue;
		}
		if (terminal) {
			output_escaped(cli->out, payload,
				       len - (len && payload[len - 1] == '\n'));
			fputc('\n', cli->out);
		} else {
			fwrite(payload, 1, len, cli->out);
		}
		cli_flush(cli);
		watch.seen++;
	}
	close(fd);
}
