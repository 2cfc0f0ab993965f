// SPDX-License-Identifier: GPL-2.0-or-later
/* Time a piece of work, and find out where the time goes. */

#include <err.h>
#include <inttypes.h>
#include <linux/perf_event.h>
#include <sched.h>
#include <stdio.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "common.h"
#include "rounds.h"

/* A prime, so as not to keep step with the packets */
#define PERIOD_NS 20011
/* Nothing reads the ring meanwhile, so sampling ends when it is full. */
#define RING_SIZE (4 << 20)

struct sample {
	struct perf_event_header header;
	uint64_t address;
};

static void print_samples(const struct perf_event_mmap_page *ring)
{
	const char *data = (const char *)ring + ring->data_offset;
	const struct sample *sample;
	uint64_t at;

	for (at = 0; at < ring->data_head; at += sample->header.size) {
		sample = (const struct sample *)(data + at);
		if (sample->header.type == PERF_RECORD_SAMPLE)
			printf("at %" PRIu64 "\n", sample->address);
	}
}

static void sample_rounds(void (*round)(void), unsigned int count)
{
	struct perf_event_attr attr = {
		.size = sizeof(attr),
		.type = PERF_TYPE_SOFTWARE,
		.config = PERF_COUNT_SW_CPU_CLOCK,
		.sample_period = PERIOD_NS,
		.sample_type = PERF_SAMPLE_IP,
		.disabled = 1,
		.inherit = 1,
	};
	/* The benchmark is pinned to one CPU. */
	int cpu = sched_getcpu();
	int fd = must(syscall(SYS_perf_event_open, &attr, 0, cpu, -1, 0),
		      "perf_event_open");
	void *ring = mmap(NULL, getpagesize() + RING_SIZE,
			  PROT_READ | PROT_WRITE, MAP_SHARED, fd, 0);

	if (ring == MAP_FAILED)
		err(1, "mapping the samples");
	must(ioctl(fd, PERF_EVENT_IOC_ENABLE, 0), "starting to sample");
	while (count--)
		round();
	must(ioctl(fd, PERF_EVENT_IOC_DISABLE, 0), "ceasing to sample");
	print_samples(ring);
}

void run_rounds(void (*round)(void), unsigned int timed, unsigned int sampled)
{
	while (timed--) {
		uint64_t start = now_ns();

		round();
		printf("time %" PRIu64 "\n", now_ns() - start);
	}
	if (sampled)
		sample_rounds(round, sampled);
}
