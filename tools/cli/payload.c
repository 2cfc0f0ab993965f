// SPDX-License-Identifier: GPL-2.0-or-later
#include "payload.h"

#include <errno.h>
#include <string.h>
#include <unistd.h>

#include "args.h"
#include "output.h"
#include "watch.h"

#define DATAGRAM_MAX 65536
#define QUEUE_SIZE (4 << 20)

static size_t read_payload(struct cli *cli, const char *path, uint8_t *payload)
{
	FILE *in = strcmp(path, "-") ? fopen(path, "re") : stdin;
	size_t len = in ? fread(payload, 1, MCDATA_PAYLOAD_MAX + 1, in) : 0;

	if (!in || ferror(in))
		cli_fail(cli, "%s: %s", in == stdin ? "standard input" : path,
			 strerror(errno));
	else if (len > MCDATA_PAYLOAD_MAX)
		cli_fail(cli,
			 "the payload is larger than the limit of %d octets",
			 MCDATA_PAYLOAD_MAX);
	if (in && in != stdin)
		fclose(in);
	return len;
}

void payload_send(struct cli *cli)
{
	const char *name = args_name(cli), *path = "-";
	uint8_t payload[MCDATA_PAYLOAD_MAX + 1];
	size_t len;

	if (args_more(cli)) {
		args_expect(cli, "file");
		path = args_value(cli, "a file name");
	}
	if (path && !strcmp(path, "-"))
		cli_use_stdin(cli);
	if (!path || !cli_ready(cli))
		return;
	len = read_payload(cli, path, payload);
	if (!cli->status)
		cli_result(cli,
			   mcdata_mbms_send(cli->kernel, name, payload, len),
			   "mbms", name);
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
