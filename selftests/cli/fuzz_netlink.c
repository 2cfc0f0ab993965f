// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Any octets from the kernel, through libmcdata and out as text or JSON. The
 * first octet picks the command, and the second how the rest is framed.
 */
#include <errno.h>

#include "fuzz.h"

static const uint8_t *input;
static size_t input_len;

static void queue_input(void)
{
	struct nlmsghdr *nlh;

	if (!input[1]) {
		mock_queue(input + 2, input_len - 2);
		return;
	}
	/* Twice, so that the parts of a relay are joined. */
	nlh = mock_begin(input[1]);
	memcpy(mnl_nlmsg_get_payload_tail(nlh), input + 2, input_len - 2);
	nlh->nlmsg_len += input_len - 2;
	mock_end(nlh);
	mock_end(nlh);
}

static int answer(const struct nlmsghdr *request)
{
	queue_input();
	return 0;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t len)
{
	static const char *const lines[] = {
		"monitor", "monitor -j",
		"tunnel",  "tunnel -j",
		"relay",   "relay -j",
		"mbms",	   "mbms -j",
		"summary", "summary -j",
		"save",	   "relay join r leg local ::1 remote ::2 key 1",
	};
	const char *line;

	if (len < 2 || len > 32768)
		return 0;
	input = data;
	input_len = len;
	line = lines[data[0] % ARRAY_SIZE(lines)];
	mock_reset(answer);
	if (!strncmp(line, "monitor", strlen("monitor"))) {
		queue_input();
		mock_queue(NULL, EIO);
	}
	fuzz_check_run(run("%s", line));
	return 0;
}
