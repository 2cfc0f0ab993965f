// SPDX-License-Identifier: GPL-2.0-or-later
#include <poll.h>
#include <pthread.h>
#include <stdbool.h>
#include <stdlib.h>
#include <sys/eventfd.h>
#include <unistd.h>

#include <openssl/crypto.h>

#include "daemon/loop.h"
#include "daemon/work.h"
#include "proto/alloc.h"

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static struct work_list finished = STAILQ_HEAD_INITIALIZER(finished);
static struct event *bell_event;
static size_t unfinished;
static int bell;

static void *worker(void *arg)
{
	struct workers *workers = arg;
	struct work *work;

	pthread_mutex_lock(&lock);
	while ((work = STAILQ_FIRST(&workers->waiting))) {
		STAILQ_REMOVE_HEAD(&workers->waiting, entry);
		pthread_mutex_unlock(&lock);
		work->run(work);
		pthread_mutex_lock(&lock);
		STAILQ_INSERT_TAIL(&finished, work, entry);
		eventfd_write(bell, 1);
	}
	/* Under the lock, or it could race with the end of the process. */
	OPENSSL_thread_stop();
	workers->running--;
	pthread_mutex_unlock(&lock);
	return NULL;
}

static void collect(int fd, short what, void *arg)
{
	struct work *work, *next;
	eventfd_t count;

	eventfd_read(bell, &count);
	pthread_mutex_lock(&lock);
	work = STAILQ_FIRST(&finished);
	STAILQ_INIT(&finished);
	pthread_mutex_unlock(&lock);
	for (; work; work = next) {
		next = STAILQ_NEXT(work, entry);
		unfinished--;
		work->done(work);
	}
}

void work_start(void)
{
	bell = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK);
	if (bell < 0)
		abort();
	bell_event = must(event_new(loop, bell, EV_READ | EV_PERSIST, collect,
				    NULL));
	event_add(bell_event, NULL);
}

void work_submit(struct workers *workers, struct work *work)
{
	pthread_t thread;
	bool alone;

	unfinished++;
	pthread_mutex_lock(&lock);
	if (STAILQ_EMPTY(&workers->waiting))
		STAILQ_INIT(&workers->waiting);
	STAILQ_INSERT_TAIL(&workers->waiting, work, entry);
	if (workers->running < workers->limit &&
	    !pthread_create(&thread, NULL, worker, workers)) {
		pthread_detach(thread);
		workers->running++;
	}
	alone = !workers->running;
	workers->running += alone;
	pthread_mutex_unlock(&lock);
	/* No thread is to be had: late is better than never. */
	if (alone)
		worker(workers);
}

void work_stop(void)
{
	while (unfinished) {
		poll(&(struct pollfd){ .fd = bell, .events = POLLIN }, 1, -1);
		collect(bell, 0, NULL);
	}
	event_free(bell_event);
	close(bell);
}
