/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * Making and opening key messages, which takes milliseconds, and storing what
 * they say: all on other threads. What comes in is taken in order.
 */
#ifndef DAEMON_KEY_JOB_H
#define DAEMON_KEY_JOB_H

#include <stdatomic.h>

#include "daemon/key_store.h"
#include "daemon/work.h"

/* More than this many waiting to be opened are refused. */
#define KEY_JOBS_MAX 1024
/* Of TS 24.282: authentication of the I_MESSAGE failed */
#define WARNING_MIKEY 136

struct key_job {
	/* On the loop. The job is freed when it returns. */
	void (*done)(struct key_job *job);
	void *arg;
	/* The loop may set this, and @done then finds the job failed. */
	atomic_bool cancelled;

	char *peer; /* whom the message is from, or for */
	struct buf message; /* or a KMS document */
	struct mikey_key content;
	bool good;
	struct fault fault;

	/* private: */
	struct work work;
	struct shared_ring *ring;
	char *self, *csk_holder;
	struct mikey_style style;
	int64_t max_skew;
	unsigned int types;
	bool zero_is_live;
	char *groups[MIKEY_GROUPS_MAX];
	size_t group_count;
	uint8_t rand[MIKEY_RAND_MAX];
	struct mikey_opened opened;
	struct held_keys changed;
	struct keyring new_ring;
};

struct key_job *key_job_new(const char *peer, void (*done)(struct key_job *job),
			    void *arg);
/* For a message to make; or for a GMK to open whose parameters name none. */
void key_job_add_group(struct key_job *job, const char *group);

/* Each of these four hands the job over, and never calls @done at once. */
void key_job_import_documents(struct key_job *job, struct span xml);
/* @types has the bit 1 << type set for each type of key that may come. */
void key_job_open(struct key_job *job, struct span message, unsigned int types);
/*
 * Makes a message with job->content, and with a new RAND if that has none. A
 * GMK or CSK is also stored.
 */
void key_job_make(struct key_job *job);
/* Does nothing but wait for the messages that came before. */
void key_job_take_turn(struct key_job *job);

/* Turns the failure to open a message into a refusal. */
bool key_job_check(const struct key_job *job, struct refusal *r);
/* For @done: the GMK or CSK as it is now held (by its first group), or NULL. */
const struct held_key *key_job_stored(const struct key_job *job);

/* Makes the jobs that wait fail quickly. */
void key_jobs_stop(void);

#endif
