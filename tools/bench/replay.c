// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Send Ethernet frames into the machine under test, and time it.
 *
 * A veth delivers a frame before the call that sent it returns, and the
 * receivers take turns with the sender in this one thread. So the time of a
 * round is all the work that its packets caused, and holds no waiting.
 */

#include <err.h>
#include <linux/if_packet.h>
#include <net/if.h>
#include <sys/mman.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <unistd.h>

#include "common.h"
#include "receiver.h"
#include "rounds.h"

#define USAGE                                                   \
	"usage: replay TIMED SAMPLED NETNS FRAME-SIZE PACKETS " \
	"[RECEIVER COUNT ADDRESS PAYLOAD-SIZE] < FRAMES"
/* As in testbed.py */
#define DEVICE "source0"
#define RECEIVERS_MAX 8
#define PATIENCE_NS 1000000000

static struct receiver receivers[RECEIVERS_MAX];
static unsigned int n_receivers, round_size;
static int sender;

/* The frames are sent in a circle. */
static uint8_t *frames;
static size_t frame_size, n_frames, next_frame;

static void map_frames(void)
{
	struct stat file;

	must(fstat(STDIN_FILENO, &file), "frames");
	n_frames = frame_size ? file.st_size / frame_size : 0;
	frames = mmap(NULL, file.st_size, PROT_READ, MAP_SHARED | MAP_POPULATE,
		      STDIN_FILENO, 0);
	if (!n_frames || frames == MAP_FAILED)
		errx(1, "standard input is not a file of frames");
}

static int open_sender(const char *netns)
{
	struct sockaddr_ll link = { .sll_family = AF_PACKET };
	int fd;

	enter_netns(netns);
	fd = must(socket(AF_PACKET, SOCK_RAW, 0), "packet socket");
	link.sll_ifindex = if_nametoindex(DEVICE);
	must(bind(fd, (struct sockaddr *)&link, sizeof(link)), DEVICE);
	set_option(fd, SOL_PACKET, PACKET_QDISC_BYPASS, 1);
	return fd;
}

static void send_batch(void)
{
	static struct mmsghdr messages[BATCH];
	static struct iovec iov[BATCH];
	int i;

	for (i = 0; i < BATCH; i++) {
		iov[i].iov_base = frames + next_frame++ % n_frames * frame_size;
		iov[i].iov_len = frame_size;
		messages[i].msg_hdr.msg_iov = &iov[i];
		messages[i].msg_hdr.msg_iovlen = 1;
	}
	if (must(sendmmsg(sender, messages, BATCH, 0), "sendmmsg") != BATCH)
		errx(1, "the device refused a frame");
}

/* The first read gets the whole batch, unless the kernel put work off. */
static void receive_batch(struct receiver *receiver, bool every_octet)
{
	unsigned int good = receiver_drain(receiver, every_octet);
	uint64_t deadline = good < BATCH ? now_ns() + PATIENCE_NS : 0;

	while (good < BATCH) {
		if (now_ns() > deadline)
			errx(1, "%u of %d payloads arrived intact", good,
			     BATCH);
		usleep(100);
		good += receiver_drain(receiver, every_octet);
	}
}

static void pass_batch(bool every_octet)
{
	unsigned int i;

	send_batch();
	for (i = 0; i < n_receivers; i++)
		receive_batch(&receivers[i], every_octet);
}

static void pass_round(void)
{
	unsigned int sent;

	for (sent = 0; sent < round_size; sent += BATCH)
		pass_batch(false);
}

int main(int argc, char **argv)
{
	unsigned int i;

	if (argc != 6 && argc != 10)
		errx(2, USAGE);
	frame_size = number(argv[4]);
	round_size = number(argv[5]);
	n_receivers = argc == 10 ? number(argv[7]) : 0;
	if (round_size % BATCH || n_receivers > RECEIVERS_MAX)
		errx(2, "PACKETS is a multiple of %d, and COUNT at most %d",
		     BATCH, RECEIVERS_MAX);

	map_frames();
	for (i = 0; i < n_receivers; i++)
		receiver_open(&receivers[i], argv[6], argv[8], number(argv[9]));
	sender = open_sender(argv[3]);

	pass_batch(true);
	run_rounds(pass_round, number(argv[1]), number(argv[2]));
	return 0;
}
