// SPDX-License-Identifier: GPL-2.0-or-later
#include <inttypes.h>
#include <stdlib.h>
#include <sys/resource.h>
#include <time.h>
#include <unistd.h>

#include "daemon/key_db.h"
#include "daemon/key_job.h"
#include "proto/secret.h"
#include "proto/text.h"
#include "service/config.h"
#include "service/log.h"

/* A re-key of a large group must leave the loop its processor. */
#define MAKER_NICENESS 5
#define MAKERS_MAX 8
/* A stored GMK message needs the key set of its time, but not for ever. */
#define KEY_SET_KEPT (366 * 24 * 3600)

static struct workers taker = { .limit = 1 }, makers;
static atomic_bool stopping;
static size_t waiting;

struct key_job *key_job_new(const char *peer, void (*done)(struct key_job *job),
			    void *arg)
{
	struct key_job *job = xzalloc(sizeof(*job));

	job->done = done;
	job->arg = arg;
	job->peer = xstrdup(peer);
	job->ring = keys_ring_get();
	job->self = xstrdup(config->id ? config->id : "");
	job->csk_holder = xstrdup(csk_holder(peer));
	job->style = keys_style();
	job->max_skew = config->keys.max_skew / 1000;
	job->zero_is_live = config->keys.gmk_status_zero_is_live;
	STAILQ_INIT(&job->changed);
	return job;
}

void key_job_add_group(struct key_job *job, const char *group)
{
	job->groups[job->group_count++] = xstrdup(group);
}

static void use_groups(struct key_job *job)
{
	struct key_parameters *p = &job->content.parameters;

	for (p->group_count = 0; p->group_count < job->group_count;
	     p->group_count++)
		p->groups[p->group_count] =
			span_of(job->groups[p->group_count]);
}

static struct key_job *job_of(struct work *work)
{
	return container_of(work, struct key_job, work);
}

static bool is_wanted(struct key_job *job)
{
	if (*job->fault.text)
		return false;
	if (stopping || job->cancelled)
		return reject(&job->fault, "the job was cancelled");
	return *job->self ||
	       reject(&job->fault,
		      "keys need an identity: give the daemon --id");
}

static void finish(struct work *work)
{
	struct key_job *job = job_of(work);

	if (job->good && job->new_ring.certificate_count)
		keys_set_ring(&job->new_ring);
	if (job->good)
		keys_replace(&job->changed);
	if (job->cancelled)
		job->good = false;
	job->done(job);

	held_keys_free(&job->changed);
	keyring_free(&job->new_ring);
	mikey_close(&job->opened);
	keys_ring_put(job->ring);
	secret_buf_free(&job->message);
	while (job->group_count)
		free(job->groups[--job->group_count]);
	free(job->peer);
	free(job->self);
	free(job->csk_holder);
	secret_free(job);
}

static void finish_taking(struct work *work)
{
	waiting--;
	finish(work);
}

static void take(struct key_job *job, void (*run)(struct work *work))
{
	struct workers *workers = &taker;

	/* It fails at once, so it need not wait behind the others. */
	if (++waiting > KEY_JOBS_MAX) {
		static struct workers refuser = { .limit = 1 };

		fault_set(&job->fault, "too many key messages are waiting");
		workers = &refuser;
	}
	job->work = (struct work){ .run = run, .done = finish_taking };
	work_submit(workers, &job->work);
}

/* Gives @set the times of its period, if its document left them out. */
static bool check_set(struct key_job *job, struct kms_key_set *set)
{
	const struct kms_certificate *c;

	if (strcmp(set->user, job->self))
		return reject(&job->fault,
			      "the key set is for %s, and this is %s",
			      set->user, job->self);
	c = kms_check_set(&job->new_ring, set, &job->fault);
	if (c && !set->validity.from)
		set->validity.from = kms_period_start(c, set->number);
	if (c && !set->validity.to)
		set->validity.to = kms_period_start(c, set->number + 1) - 1;
	return c;
}

static void drop_old_sets(struct keyring *ring)
{
	size_t kept = 0;

	for (size_t i = 0; i < ring->set_count; i++) {
		if (ring->sets[i].validity.to >= time(NULL) - KEY_SET_KEPT)
			ring->sets[kept++] = ring->sets[i];
	}
	ring->set_count = kept;
}

static void run_import(struct work *work)
{
	struct key_job *job = job_of(work);
	struct keyring *ring = &job->new_ring, read = {};
	struct fault *fault = &job->fault;
	bool good = is_wanted(job) && key_db_load_ring(ring, fault) &&
		    kms_read(&read, buf_view(&job->message), fault);

	if (ring->set_count + read.set_count > KMS_KEY_SETS_MAX)
		drop_old_sets(ring);
	for (size_t i = 0; good && i < read.certificate_count; i++)
		good = keyring_add_certificate(ring, &read.certificates[i],
					       fault);
	for (size_t i = 0; good && i < read.set_count; i++)
		good = check_set(job, &read.sets[i]) &&
		       keyring_add_set(ring, &read.sets[i], fault);
	job->good = good && key_db_save_ring(ring, fault);
	keyring_free(&read);
}

void key_job_import_documents(struct key_job *job, struct span xml)
{
	secret_reserve(&job->message, xml.n);
	buf_span(&job->message, xml);
	take(job, run_import);
}

/* A GMK message waits in its group's document for as long as the key lasts. */
static bool check_claims(struct key_job *job, const struct mikey *m)
{
	enum key_type type = key_type_of(m->csb_id);
	int64_t age = time(NULL) - mikey_time(m);

	if (!(job->types >> type & 1))
		return reject(&job->fault, "a %s does not belong here",
			      key_type_name(type));
	if (age < -job->max_skew || (age > job->max_skew && type != KEY_GMK))
		return reject(&job->fault,
			      "the message is %" PRId64
			      " s %s, which is more than max-skew",
			      imaxabs(age),
			      age > 0 ? "old" : "ahead of our clock");
	return true;
}

static bool record(struct key_job *job, bool outgoing)
{
	const struct key_parameters *p = &job->content.parameters;
	enum key_type type = key_type_of(job->content.key.id);
	struct span user = span_of(job->csk_holder);

	if (type == KEY_GMK && !p->group_count && !p->revoked)
		return reject(&job->fault,
			      "the GMK names no group, so one must be given");
	return key_db_record(&job->content, outgoing ? job->self : job->peer,
			     outgoing, type == KEY_GMK ? p->groups : &user,
			     type == KEY_GMK ? p->group_count : type == KEY_CSK,
			     &job->changed, &job->fault);
}

static bool check_content(struct key_job *job)
{
	struct key_parameters *p = &job->content.parameters;
	enum key_type type = key_type_of(job->content.key.id);

	if (type == KEY_GMK && job->zero_is_live)
		p->revoked = false;
	if (type == KEY_GMK && !p->group_count)
		use_groups(job);
	if (type == KEY_MUSIK && !p->present)
		return reject(&job->fault, "the MuSiK comes without a Status");
	if ((type == KEY_MUSIK || type == KEY_MSCCK) &&
	    job->content.srtp.unusable)
		return reject(&job->fault, "the SRTP policy asks for %s",
			      job->content.srtp.unusable);
	return true;
}

static void run_open(struct work *work)
{
	struct key_job *job = job_of(work);
	struct buf text = job->message;
	struct mikey m;

	job->message = (struct buf){};
	job->good = is_wanted(job) &&
		    mikey_decode(&job->message, buf_view(&text), &job->fault) &&
		    mikey_parse(buf_view(&job->message), &m, &job->fault) &&
		    check_claims(job, &m) &&
		    mikey_open(&m, &job->ring->keys, span_of(job->peer),
			       span_of(job->self), &job->opened, &job->fault);
	buf_free(&text);
	job->content = job->opened.content;
	job->good = job->good && check_content(job) && record(job, false);
}

void key_job_open(struct key_job *job, struct span message, unsigned int types)
{
	buf_span(&job->message, message);
	job->types = types;
	take(job, run_open);
}

bool key_job_check(const struct key_job *job, struct refusal *r)
{
	uint32_t id = job->content.key.id;

	if (job->good && job->content.parameters.revoked)
		log_peer("%s revokes %s %08x: its Status is 0", job->peer,
			 key_type_name(key_type_of(id)), id);
	if (job->good)
		return true;
	log_peer("a key message from %s is refused: %s", job->peer,
		 job->fault.text);
	r->warning = WARNING_MIKEY;
	return deny(r, "bad-key", "%s", job->fault.text);
}

const struct held_key *key_job_stored(const struct key_job *job)
{
	const struct key_parameters *p = &job->content.parameters;
	uint32_t id = job->content.key.id;
	const struct held_key *held;
	char *group;

	if (key_type_of(id) != KEY_GMK)
		return keys_get(job->csk_holder, id, &(struct fault){});
	if (!p->group_count)
		return NULL;
	group = span_dup(p->groups[0]);
	held = keys_get(group, id, &(struct fault){});
	free(group);
	return held;
}

static void run_nothing(struct work *work)
{
	job_of(work)->good = is_wanted(job_of(work));
}

void key_job_take_turn(struct key_job *job)
{
	take(job, run_nothing);
}

static void run_make(struct work *work)
{
	struct key_job *job = job_of(work);

	job->good = is_wanted(job) &&
		    mikey_make(&job->message, &job->ring->keys,
			       span_of(job->self), span_of(job->peer),
			       &job->content, &job->style, &job->fault);
}

static void run_make_and_store(struct work *work)
{
	struct key_job *job = job_of(work);

	run_make(work);
	job->good = job->good && record(job, true);
}

static void run_make_nicely(struct work *work)
{
	setpriority(PRIO_PROCESS, gettid(), MAKER_NICENESS);
	run_make(work);
}

/* Each message is later than the one before, even if the clock is coarse. */
static void stamp(struct mikey_key *content)
{
	static int64_t last;
	struct timespec now;
	int64_t next;

	clock_gettime(CLOCK_REALTIME, &now);
	next = (now.tv_sec << STAMP_SHIFT) +
	       (now.tv_nsec << STAMP_SHIFT) / 1000000000;
	last = next > last || last - next > 1 << STAMP_SHIFT ? next : last + 1;
	content->time = last >> STAMP_SHIFT;
	content->fraction = (uint32_t)last << (32 - STAMP_SHIFT);
}

void key_job_make(struct key_job *job)
{
	enum key_type type = key_type_of(job->content.key.id);
	struct span rand = job->content.rand;
	long cpus = sysconf(_SC_NPROCESSORS_ONLN);

	job->content.rand = span_at(job->rand,
				    rand.n ? rand.n : MIKEY_RAND_MIN);
	if (rand.n)
		memcpy(job->rand, rand.p, rand.n);
	else
		random_bytes(job->rand, MIKEY_RAND_MIN);
	job->content.parameters.present = true;
	use_groups(job);
	stamp(&job->content);
	if (type == KEY_GMK || type == KEY_CSK) {
		take(job, run_make_and_store);
		return;
	}
	if (type == KEY_PCK) {
		take(job, run_make);
		return;
	}
	if (!makers.limit)
		makers.limit = cpus < 2		 ? 1 :
			       cpus > MAKERS_MAX ? MAKERS_MAX :
						   cpus - 1;
	job->work = (struct work){ .run = run_make_nicely, .done = finish };
	work_submit(&makers, &job->work);
}

void key_jobs_stop(void)
{
	stopping = true;
}
