/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Work that would stall the event loop, done on other threads. */
#ifndef DAEMON_WORK_H
#define DAEMON_WORK_H

#include <sys/queue.h>

struct work {
	/* On another thread: it may touch only what the job owns. */
	void (*run)(struct work *work);
	/* Back on the loop. It always follows, and may free @work. */
	void (*done)(struct work *work);

	STAILQ_ENTRY(work) entry;
};

STAILQ_HEAD(work_list, work);

/* Each kind of work has a static one, so that none waits for another. */
struct workers {
	unsigned int limit; /* of threads, which live while there is work */

	/* private: */
	unsigned int running;
	struct work_list waiting;
};

void work_start(void);
void work_submit(struct workers *workers, struct work *work);
/* Waits for every job, and completes it. */
void work_stop(void);

#endif
