// SPDX-License-Identifier: GPL-2.0-or-later
#include <stdlib.h>
#include <time.h>

#include "daemon/key_job.h"
#include "daemon/loop.h"
#include "daemon/mbms.h"
#include "daemon/mbms_bulletin.h"
#include "proto/mbms_sdp.h"
#include "proto/secret.h"
#include "proto/text.h"
#include "service/log.h"

#define ID_LEN 16
/* So few are started at a time that a re-key costs the loop no long turn. */
#define JOBS_MAX 16
/* The wait before each new try doubles this often. */
#define BACK_OFF_MAX 6

struct dispatch {
	struct span key;
	char id[ID_LEN + 1]; /* of every try, so that a late answer counts */
	struct bulletin *bulletin;
	char *user;
	bool queued, taken;
	bool once;
	unsigned int tries;
	struct key_job *job;
	struct event *timer;

	TAILQ_ENTRY(dispatch) entry;
};

static TAILQ_HEAD(, dispatch) queue = TAILQ_HEAD_INITIALIZER(queue);
static struct map sent;
static struct event *starter;
static size_t jobs;

static struct bulletin *bulletin_new(const struct mbms_usage *usage)
{
	struct bulletin *n = xzalloc(sizeof(*n));

	n->refs = 1;
	n->born = now_ms();
	mbms_usage_put(&n->usage, usage);
	return n;
}

static void give_key(struct bulletin *n, enum key_type type)
{
	const struct key_settings *s = &config->keys;

	key_generate(&n->content.key, type);
	random_bytes(n->rand, sizeof(n->rand));
	n->content.rand = span_at(n->rand, sizeof(n->rand));
	n->content.srtp = (struct mikey_srtp){
		.has_cs_id = true,
		.has_policy = true,
		.cs_id = type == KEY_MUSIK ? s->musik_cs_id : s->mscck_cs_id,
		.roc_interval = type == KEY_MUSIK ? s->roc_interval : 0,
	};
	/* Its successor comes half way to this, whatever the client's clock. */
	n->content.parameters.expiry =
		time(NULL) +
		(2 * config->mbms.key_lifetime + s->max_skew) / 1000;
	mbms_key_set(&n->key, &n->content);
}

struct bulletin *bulletin_announce(const struct mbms_announcement *bearer,
				   const struct mbms_address *control,
				   bool protect)
{
	struct mbms_usage usage = { .announcements = { *bearer },
				    .announcement_count = 1 };
	struct bulletin *n;

	usage.announcements[0].gpms = MBMS_CONTROL_LINE;
	n = bulletin_new(&usage);
	n->control = *control;
	if (protect)
		give_key(n, KEY_MSCCK);
	return n;
}

struct bulletin *bulletin_cancel(const struct tmgi *tmgi)
{
	return bulletin_new(&(struct mbms_usage){
		.announcements = { { .tmgi = *tmgi } },
		.announcement_count = 1,
	});
}

struct bulletin *bulletin_musik(const char *group)
{
	char *name = xstrdup(group);
	struct bulletin *n = bulletin_new(&(struct mbms_usage){
		.download = group ? MUSIK_EXPLICIT : MUSIK_DEFAULT,
		.groups = { name },
		.group_count = !!group,
	});

	n->group = name;
	give_key(n, KEY_MUSIK);
	return n;
}

struct bulletin *bulletin_revoke(const struct bulletin *musik)
{
	struct bulletin *n = bulletin_musik(musik->group);

	n->content.key.id = musik->key.key.id;
	n->content.parameters.revoked = true;
	return n;
}

void bulletin_put(struct bulletin *n)
{
	if (!n || --n->refs)
		return;
	buf_free(&n->usage);
	free(n->group);
	secret_free(n);
}

/* Stops whatever it is waiting for, but for an answer. */
static void rest(struct dispatch *d)
{
	if (d->queued)
		TAILQ_REMOVE(&queue, d, entry);
	if (d->job)
		d->job->cancelled = true;
	if (d->timer)
		event_free(d->timer);
	d->job = NULL;
	d->timer = NULL;
	d->queued = false;
}

static void dispatch_free(struct dispatch *d)
{
	rest(d);
	if (d->key.p)
		map_del(&sent, &d->key);
	bulletin_put(d->bulletin);
	free(d->user);
	free(d);
}

static void start_some(int fd, short what, void *arg);

static void wake(void)
{
	if (TAILQ_EMPTY(&queue))
		return;
	if (!starter)
		starter = timer_new(start_some, NULL);
	timer_set(starter, 0);
}

static void enqueue(struct dispatch *d)
{
	d->queued = true;
	TAILQ_INSERT_TAIL(&queue, d, entry);
	wake();
}

static void on_retry(int fd, short what, void *d)
{
	rest(d);
	enqueue(d);
}

static void emit(struct dispatch *d, struct span mikey)
{
	const struct bulletin *n = d->bulletin;
	struct buf sdp = {};

	if (!d->key.p) {
		d->key = span_at(d->id, ID_LEN);
		do
			random_token(d->id, ID_LEN);
		while (!map_add(&sent, &d->key));
	}
	if (n->control.port)
		mbms_sdp_put(&sdp, &n->control, config->mbms.ttl, mikey);
	mbms_emit(d->user, d->once ? NULL : d->id, buf_view(&n->usage),
		  buf_view(&sdp), sdp.n ? NO_SPAN : mikey);
	buf_free(&sdp);
}

static void await_answer(struct dispatch *d)
{
	if (d->once) {
		dispatch_free(d);
		return;
	}
	d->timer = timer_new(on_retry, d);
	timer_set(d->timer, config->mbms.retry << d->tries);
	d->tries += d->tries < BACK_OFF_MAX;
}

static void on_made(struct key_job *job)
{
	struct dispatch *d = job->arg;

	jobs--;
	wake();
	if (job->cancelled)
		return;
	d->job = NULL;
	if (job->good)
		emit(d, buf_view(&job->message));
	else
		log_peer("no key message for %s: %s", d->user, job->fault.text);
	await_answer(d);
}

static void start(struct dispatch *d)
{
	const struct bulletin *n = d->bulletin;

	rest(d);
	if (!n->content.key.id) {
		emit(d, NO_SPAN);
		await_answer(d);
		return;
	}
	d->job = key_job_new(d->user, on_made, d);
	d->job->content = n->content;
	if (n->group)
		key_job_add_group(d->job, n->group);
	key_job_make(d->job);
	jobs++;
}

static void start_some(int fd, short what, void *arg)
{
	for (int i = 0; i < JOBS_MAX; i++) {
		if (jobs == JOBS_MAX || TAILQ_EMPTY(&queue))
			return;
		start(TAILQ_FIRST(&queue));
	}
	wake();
}

void dispatch_set(struct dispatch **slot, struct bulletin *bulletin,
		  const char *user)
{
	if (*slot)
		dispatch_free(*slot);
	*slot = NULL;
	if (!bulletin)
		return;
	bulletin->refs++;
	*slot = xzalloc(sizeof(**slot));
	(*slot)->bulletin = bulletin;
	(*slot)->user = xstrdup(user);
	enqueue(*slot);
}

void dispatch_once(struct bulletin *bulletin, const char *user)
{
	struct dispatch *d = xzalloc(sizeof(*d));

	d->bulletin = bulletin;
	d->user = xstrdup(user);
	d->once = true;
	enqueue(d);
}

bool dispatch_taken(const struct dispatch *d)
{
	return d && d->taken;
}

void dispatch_result(const char *id, int status)
{
	struct dispatch *d = map_get(&sent, span_of(id), struct dispatch, key);

	if (!d)
		return;
	if (status == 200) {
		rest(d);
		d->taken = true;
	} else if (!d->taken) {
		log_peer(
			"%s answered %d to an MBMS message, and stays on unicast",
			d->user, status);
	}
}

/* Only those that nobody owns are left by now. */
void dispatches_stop(void)
{
	for (struct dispatch *d = TAILQ_FIRST(&queue), *next; d; d = next) {
		next = TAILQ_NEXT(d, entry);
		dispatch_free(d);
	}
	if (starter)
		event_free(starter);
	starter = NULL;
}
