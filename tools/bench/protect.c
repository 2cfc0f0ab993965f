// SPDX-License-Identifier: GPL-2.0-or-later
/* Write COUNT consecutive SRTP packets with payloads of SIZE octets. */

#include <err.h>
#include <stdio.h>
#include <string.h>

#include "cipher.h"
#include "common.h"

int main(int argc, char **argv)
{
	uint8_t header[RTP_HEADER] = { 0x80, 96, [8] = 0x11, 0x22, 0x33, 0x44 };
	uint8_t packet[PACKET_MAX] __attribute__((aligned(4)));
	unsigned int count, size, seq;
	void *session;

	if (argc != 3)
		errx(2, "usage: protect COUNT SIZE");
	count = number(argv[1]);
	size = number(argv[2]);
	if (size > PACKET_MAX / 4 * 3)
		errx(2, "%u octets is too large", size);

	session = libsrtp_new();
	for (seq = 0; seq < count; seq++) {
		int len;

		header[2] = seq >> 8;
		header[3] = seq;
		memcpy(packet, header, RTP_HEADER);
		memset(packet + RTP_HEADER, FILL, size);
		len = libsrtp_protect(session, packet, RTP_HEADER + size);
		if (len < 0)
			errx(1, "libsrtp2 refuses packet %u", seq);
		fwrite(packet, len, 1, stdout);
	}
	return fflush(stdout) || ferror(stdout);
}
