// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Usage: flood FD CPU COUNT < corpus
 *
 * Write the samples in turn to a tun device, from one CPU: COUNT of them, or
 * with 0 until SIGTERM. Then print how many the device took.
 */
#include "corpus.h"

#include <err.h>
#include <sched.h>
#include <signal.h>
#include <stdio.h>
#include <sys/prctl.h>
#include <unistd.h>

static volatile sig_atomic_t stopped;

static void stop(int signo)
{
	stopped = 1;
}

int main(int argc, char **argv)
{
	const struct corpus *corpus;
	unsigned long count, taken = 0;
	cpu_set_t cpus;
	int fd;

	if (argc != 4)
		errx(2, "usage: flood FD CPU COUNT < corpus");
	fd = number(argv[1]);
	count = number(argv[3]);
	CPU_ZERO(&cpus);
	CPU_SET(number(argv[2]), &cpus);
	if (sched_setaffinity(0, sizeof(cpus), &cpus))
		err(1, "CPU %s", argv[2]);
	signal(SIGTERM, stop);
	prctl(PR_SET_PDEATHSIG, SIGTERM);

	puts("ready");
	fflush(stdout);
	corpus = corpus_read();
	for (unsigned long i = 0; !stopped && (!count || i < count); i++) {
		const struct sample *next = &corpus->samples[i % corpus->count];

		taken += write(fd, next->data, next->len) > 0;
	}
	printf("%lu\n", taken);
	return 0;
}
