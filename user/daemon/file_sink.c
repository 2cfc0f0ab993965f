// SPDX-License-Identifier: GPL-2.0-or-later
#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <time.h>
#include <unistd.h>
#include <uuid/uuid.h>

#include "daemon/arrival.h"
#include "daemon/client.h"
#include "daemon/downloads.h"
#include "daemon/file_sink.h"
#include "daemon/file_work.h"
#include "daemon/files.h"
#include "daemon/mbms.h"
#include "daemon/protect_hop.h"
#include "daemon/sds_json.h"
#include "daemon/stats.h"
#include "proto/msrp_assembly.h"
#include "proto/text.h"
#include "service/log.h"

/* Writing back as we go keeps the last fsync() short. */
#define WRITEBACK_STEP (8 << 20)

struct file_sink {
	struct session *session;
	enum {
		SINK_RECEIVING,
		SINK_FINISHING,
		SINK_ENDED
	} state;
	struct download download;
	struct buf name, signalling;
	struct sds_signal signal;
	char *sender;
	struct hash expected;
	struct msrp_assembly books;
	struct receipt receipt;
	struct held *last; /* the chunk that made it whole */
	uint64_t progress_at, written_back;
	int status; /* of the failure */

	/* The worker's, while it finishes */
	struct work work;
	EVP_MD_CTX *hash;
	uint64_t hashed;
	struct guard *guard; /* if the file is protected */
	uint64_t size; /* of its content */
	bool repeat; /* the inbox has this file already */
	char *note, *path;
	char error[128];
};

static struct workers finishers = { .limit = 4 };

static void sink_free(struct file_sink *f)
{
	download_end(&f->download);
	msrp_assembly_free(&f->books);
	EVP_MD_CTX_free(f->hash);
	guard_free(f->guard);
	buf_free(&f->name);
	buf_free(&f->signalling);
	session_put(f->session);
	free(f->sender);
	free(f->note);
	free(f->path);
	free(f);
}

static bool take_signalling(struct file_sink *f, struct span given,
			    struct refusal *r)
{
	struct sds_signal made = { .type = FD_SIGNALLING, .time = time(NULL) };
	const struct session *session = f->session;
	struct party hop = hop_to_server();
	const char *error;

	uuid_generate_random(made.conversation);
	uuid_generate_random(made.message);
	if (!given.p)
		sds_signal_put(&f->signalling, &made);
	else if (!signalling_open(&hop, &given, &f->signalling, r))
		return false;
	else if (given.p != f->signalling.p)
		buf_span(&f->signalling, given);
	error = sds_signal_parse(buf_view(&f->signalling), &f->signal);
	if (error || f->signal.type != FD_SIGNALLING)
		return deny(r, "bad-request", "\"signalling\": %s",
			    error ? error : "Not an FD SIGNALLING PAYLOAD");
	/* The invitation's word counts for more than the payload's. */
	if (!session->peer && text_is_uri(f->signal.sender))
		f->sender = span_dup(f->signal.sender);
	else
		f->sender = xstrdup(session->peer ? session->peer :
						    session->group);
	return true;
}

bool file_sink_new(struct session *session, const struct sdp *offer,
		   struct span signalling, struct refusal *r)
{
	const struct sdp_file *file = &offer->file;
	struct file_sink *f = xzalloc(sizeof(*f));
	char application[APPLICATION_SIZE];

	session->file_sink = f;
	f->session = session_get(session);
	f->download.fd = -1;
	f->expected = file->hash;
	msrp_assembly_init(&f->books, file->size);
	sdp_file_name(&f->name, file);
	mbms_file_token(session->file_token, offer);
	if (!take_signalling(f, signalling, r) ||
	    !protect_check_offer(session, offer, r))
		return false;
	application_name(&f->signal, application);
	if (*application && !control_of_application(application))
		return deny(r, "not-found",
			    "no program has registered the file's application");
	if (!file->hash.kind)
		return deny(r, "bad-sdp",
			    "a=file-selector has no SHA-1 or SHA-2 hash");
	if (file->size > config->max_file) {
		r->warning = 220;
		return deny(r, "forbidden",
			    "the file is larger than max-file-size, %" PRIu64,
			    config->max_file);
	}
	f->hash = file_hash_new(file->hash.kind);
	return download_begin(&f->download, file->size, r);
}

static void fail(struct file_sink *f, int status, const char *why)
{
	json_t *event = session_json(f->session);

	f->state = SINK_ENDED;
	f->status = status;
	download_end(&f->download);
	session_expect_file(f->session, false);
	log_peer("session %s: the file from %s failed: %s", f->session->id,
		 f->sender, why);
	json_put_text(event, "reason", span_of(why));
	control_event("file-failed", event);
}

static struct entry entry_of(const struct file_sink *f)
{
	return (struct entry){ .sender = f->sender,
			       .group = f->session->group,
			       .signalling = buf_view(&f->signalling),
			       .path = f->path,
			       .size = (int64_t)f->size };
}

static bool publish(struct file_sink *f)
{
	struct entry entry = entry_of(f);

	if (arrival_note(f->note, &f->download, &entry))
		f->path = download_publish(&f->download, buf_view(&f->name));
	return f->path;
}

static void finish_run(struct work *work)
{
	struct file_sink *f = container_of(work, struct file_sink, work);
	unsigned char value[EVP_MAX_MD_SIZE];

	if (file_hash_range(f->hash, f->download.fd, f->hashed, f->books.total,
			    NULL)) {
		if (!EVP_DigestFinal_ex(f->hash, value, NULL) ||
		    memcmp(value, f->expected.value, f->expected.len)) {
			snprintf(f->error, sizeof(f->error),
				 "The file does not match its hash");
			f->status = 400;
			return;
		}
		if (f->guard &&
		    !guard_open_file(f->guard, f->download.fd, &f->size)) {
			snprintf(f->error, sizeof(f->error), "Data: %.120s",
				 f->guard->fault.text);
			f->status = 403;
			return;
		}
		if (f->repeat || publish(f))
			return;
	}
	snprintf(f->error, sizeof(f->error), "Cannot store the file: %m");
	f->status = 413;
}

static void record(struct file_sink *f)
{
	struct entry entry = entry_of(f);
	struct refusal r = {};

	if (!arrival_record(&entry, &r)) {
		snprintf(f->error, sizeof(f->error), "%.100s", r.text);
		f->status = r.status;
	}
	if (entry.id)
		stats.files_received++;
	else
		unlink(f->path);
}

static void finish_done(struct work *work)
{
	struct file_sink *f = container_of(work, struct file_sink, work);

	if (f->path)
		record(f);
	unlink(f->note);
	f->state = SINK_ENDED;
	download_end(&f->download);
	if (f->status) {
		fail(f, f->status, f->error);
		endpoint_fail(f->session, &f->receipt, f->last, f->status,
			      f->error);
	} else {
		held_respond(f->last, 200, NULL, NO_SPAN);
		endpoint_report(f->session, &f->receipt, 200, NULL);
	}
	if (f->session->state == SESSION_CLOSED)
		sink_free(f);
}

/* What is in the hash must not change on the disk, so a repeat is skipped. */
static bool write_piece(struct file_sink *f, uint64_t at, struct span data)
{
	if (at + data.n <= f->hashed)
		return true;
	if (at < f->hashed) {
		data = span_from(data, f->hashed - at);
		at = f->hashed;
	}
	if (!write_at(f->download.fd, data, at))
		return false;
	if (at == f->hashed) {
		EVP_DigestUpdate(f->hash, data.p, data.n);
		f->hashed += data.n;
	}
	if (f->books.have.prefix >= f->written_back + WRITEBACK_STEP) {
		sync_file_range(f->download.fd, (off_t)f->written_back,
				WRITEBACK_STEP, SYNC_FILE_RANGE_WRITE);
		f->written_back += WRITEBACK_STEP;
	}
	return true;
}

static bool find_key(struct file_sink *f)
{
	struct provenance from = { f->sender, f->session->group,
				   f->session->pck };
	struct refusal r = {};

	f->size = f->books.total;
	if (guard_for_file_from(&from, f->download.fd, f->size, &f->guard, &r))
		return true;
	snprintf(f->error, sizeof(f->error), "%.127s", r.text);
	fail(f, 403, f->error);
	return false;
}

static void receive(struct file_sink *f, struct chunk *chunk)
{
	bool news = chunk->data.n &&
		    chunk->at + chunk->data.n > f->books.have.prefix;
	int status = msrp_assembly_take(&f->books, chunk->head, chunk->at,
					chunk->data.n, chunk->flag);

	if (status) {
		snprintf(f->error, sizeof(f->error), "%s",
			 msrp_assembly_error(status));
		fail(f, status, f->error);
		return;
	}
	if (!write_piece(f, chunk->at, chunk->data)) {
		snprintf(f->error, sizeof(f->error),
			 "Cannot store the file: %m");
		fail(f, 413, f->error);
		return;
	}
	file_progress(f->session, f->books.have.prefix, f->books.total,
		      &f->progress_at);
	if (news)
		session_expect_file(f->session, true);
	if (!msrp_assembly_whole(&f->books) || !find_key(f))
		return;
	session_expect_file(f->session, false);
	f->state = SINK_FINISHING;
	f->last = chunk_hold(chunk);
	f->repeat = inbox_has_file(f->sender, f->signal.message);
	f->note = arrival_path(f->session->id);
	f->work = (struct work){ .run = finish_run, .done = finish_done };
	work_submit(&finishers, &f->work);
}

void file_sink_take(struct session *session, struct chunk *chunk)
{
	/* Absent in what our own servers send on a bearer */
	struct span id = chunk->head->f[MSRP_MESSAGE_ID];
	struct file_sink *f = session->file_sink;

	if (id.p && !f->receipt.id[0])
		receipt_init(&f->receipt, chunk->head, f->books.total);
	if (id.p && !span_eq(id, span_of(f->receipt.id))) {
		chunk_refuse(chunk, 403, "A session carries one file");
	} else if (!chunk->conn && f->books.have.count >= RANGES_MAX / 2) {
		chunk_refuse(chunk, 413, "Too many gaps wait for unicast");
	} else if (f->state == SINK_RECEIVING && chunk->flag == MSRP_ABORT) {
		snprintf(f->error, sizeof(f->error), "The sender gave up");
		fail(f, 413, f->error);
		return;
	} else if (f->state == SINK_RECEIVING) {
		receive(f, chunk);
	}
	if (f->state == SINK_ENDED && f->status)
		chunk_refuse(chunk, f->status, f->error);
}

void file_sink_close(struct session *session, const char *why)
{
	struct file_sink *f = session->file_sink;

	if (!f)
		return;
	session->file_sink = NULL;
	if (f->state == SINK_RECEIVING && session->announced)
		fail(f, 481, why);
	if (f->state != SINK_FINISHING)
		sink_free(f);
}
