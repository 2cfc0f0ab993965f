// SPDX-License-Identifier: GPL-2.0-or-later
#include <errno.h>
#include <fcntl.h>
#include <sys/stat.h>
#include <time.h>
#include <unistd.h>

#include "daemon/client.h"
#include "daemon/file_source.h"
#include "daemon/file_work.h"
#include "daemon/files.h"
#include "daemon/invite.h"
#include "daemon/names.h"
#include "daemon/protect_hop.h"
#include "daemon/sds_json.h"
#include "daemon/stack.h"
#include "daemon/stats.h"
#include "proto/text.h"

struct file_source {
	struct session *session;
	int fd;
	struct stat stat;
	/* What is sent: the file, or else a protected copy of it */
	int sealed;
	uint64_t size;
	struct guard *guard;
	char *name, *type;
	struct sds_signal signal;
	struct buf signal_store;

	struct work work;
	struct hash hash;
	int error;

	atomic_bool abandoned;
	file_hashed_fn hashed; /* not NULL while the work is out */
	void *hashed_arg;

	struct msrp_out out;
	char id[21];
	char *lines;
	struct command *cmd; /* the "send", while it runs */
	uint64_t progress_at;
};

static struct workers hashers = { .limit = 2 };

/*
 * The daemon may be able to read more than the program, so only a program that
 * is its equal may name a file. Any other passes a descriptor.
 */
static int open_file(struct command *cmd, const char *path, bool passed)
{
	struct refusal *r = &cmd->refusal;
	int fd = -1;

	if (passed) {
		fd = control_take_descriptor(cmd->control);
		if (fd < 0)
			deny(r, "bad-request",
			     "no descriptor came with the request");
	} else if (!path || *path != '/') {
		deny(r, "bad-request", "\"file\" must be an absolute path");
	} else if (!control_is_privileged(cmd->control)) {
		deny(r, "forbidden",
		     "only root and the daemon's user may name a file; pass a descriptor");
	} else {
		fd = open(path, O_RDONLY | O_CLOEXEC | O_NONBLOCK | O_NOCTTY);
		if (fd < 0)
			deny(r, "not-found", "%s: %m", path);
	}
	return fd;
}

int arg_file(struct command *cmd, struct stat *st)
{
	const char *path = arg_text(cmd, "file");
	bool passed = arg_bool(cmd, "descriptor", false);

	if (cmd->descriptor < 0 && cmd->control)
		cmd->descriptor = open_file(cmd, path, passed);
	if (fstat(cmd->descriptor, st) || !S_ISREG(st->st_mode))
		deny(&cmd->refusal, "bad-request", "%s is not a regular file",
		     path ? path : "the descriptor");
	return cmd->refusal.code ? -1 : cmd->descriptor;
}

struct file_source *file_source_new(struct command *cmd, uint64_t *size)
{
	struct file_source *f = xzalloc(sizeof(*f));
	const char *name = arg_text(cmd, "name"), *type = arg_text(cmd, "type");
	const char *path = arg_text(cmd, "file");

	arg_file(cmd, &f->stat);
	f->fd = cmd->descriptor;
	cmd->descriptor = -1;
	f->sealed = -1;
	f->size = f->stat.st_size;
	args_signal(cmd, &f->signal, &f->signal_store);
	f->signal.type = FD_SIGNALLING;
	f->signal.mandatory_download = arg_bool(cmd, "mandatory", false);
	if (!name)
		name = path ? basename(path) : "file";
	if (!*name || strlen(name) > NAME_MAX)
		deny(&cmd->refusal, "bad-request",
		     "\"name\" must have 1 to 255 octets");
	if (type && (strlen(type) > 127 || !strchr(type, '/') ||
		     !span_made_of(span_of(type), "/.+-_")))
		deny(&cmd->refusal, "bad-request",
		     "\"type\" must be a media type, such as image/jpeg");
	if (f->signal.request & SDS_WANT_READ)
		deny(&cmd->refusal, "bad-request",
		     "a file has no report of reading");
	f->name = xstrdup(name);
	f->type = xstrdup(type ? type : "application/octet-stream");
	*size = f->stat.st_size;
	if (!cmd->refusal.code)
		return f;
	file_source_free(f);
	return NULL;
}

void file_source_free(struct file_source *f)
{
	if (!f)
		return;
	if (f->fd >= 0)
		close(f->fd);
	if (f->sealed >= 0)
		close(f->sealed);
	guard_free(f->guard);
	buf_free(&f->signal_store);
	free(f->name);
	free(f->type);
	free(f->lines);
	free(f);
}

static int wire_fd(const struct file_source *f)
{
	return f->guard ? f->sealed : f->fd;
}

static void hash_run(struct work *work)
{
	struct file_source *f = container_of(work, struct file_source, work);
	EVP_MD_CTX *ctx = file_hash_new(HASH_SHA256);
	unsigned int len = 0;

	if (f->guard && !guard_seal_file(f->guard, f->fd, f->sealed, &f->size,
					 &f->abandoned))
		f->error = EIO;
	else if (!file_hash_range(ctx, wire_fd(f), 0, f->size, &f->abandoned))
		f->error = errno;
	EVP_DigestFinal_ex(ctx, f->hash.value, &len);
	f->hash.kind = HASH_SHA256;
	f->hash.len = len;
	EVP_MD_CTX_free(ctx);
}

static void hash_done(struct work *work)
{
	struct file_source *f = container_of(work, struct file_source, work);
	file_hashed_fn hashed = f->hashed;
	char error[128];

	f->hashed = NULL;
	if (f->abandoned) {
		hashed(NULL, "the session ended while the file was read",
		       f->hashed_arg);
		file_source_free(f);
		return;
	}
	snprintf(error, sizeof(error), "cannot read the file: %s",
		 strerror(f->error));
	if (f->guard && *f->guard->fault.text)
		hashed(f, f->guard->fault.text, f->hashed_arg);
	else
		hashed(f, f->error ? error : NULL, f->hashed_arg);
}

bool file_source_protect(struct file_source *f, const struct session *session,
			 struct refusal *r)
{
	if (!guard_for_file_to(session, &f->guard, r))
		return false;
	f->sealed = f->guard ? state_scratch_file() : -1;
	return !f->guard || f->sealed >= 0 ||
	       deny(r, "storage",
		    "cannot make a protected copy of the file: %m");
}

void file_source_hash(struct file_source *f, struct session *session,
		      file_hashed_fn fn, void *arg)
{
	session->file_source = f;
	f->session = session;
	f->hashed = fn;
	f->hashed_arg = arg;
	f->work = (struct work){ .run = hash_run, .done = hash_done };
	work_submit(&hashers, &f->work);
}

void file_source_describe(const struct file_source *f, struct buf *attributes,
			  json_t *reply, struct refusal *r)
{
	char transfer[33], date[64];
	struct buf signalling = {};
	struct tm tm;

	sdp_put_file_selector(attributes, span_of(f->name), span_of(f->type),
			      f->size, &f->hash);
	random_token(transfer, sizeof(transfer) - 1);
	buf_printf(attributes, "\nfile-transfer-id:%s\n", transfer);
	if (f->guard)
		buf_str(attributes, SDP_PROTECTED_FILE "\n");
	if (gmtime_r(&f->stat.st_mtime, &tm) &&
	    strftime(date, sizeof(date), "%a, %d %b %Y %T +0000", &tm))
		buf_printf(attributes, "file-date:modification:\"%s\"\n", date);
	sds_signal_put(&signalling, &f->signal);
	signalling_put(reply, buf_view(&signalling), r);
	json_put_signal(reply, &f->signal);
	buf_free(&signalling);
}

static bool send_read(struct msrp_out *out, char *to, uint64_t at, size_t len)
{
	return read_at(wire_fd(container_of(out, struct file_source, out)), to,
		       len, at);
}

static void send_progress(struct msrp_out *out)
{
	struct file_source *f = container_of(out, struct file_source, out);

	file_progress(f->session, out->answered, out->len, &f->progress_at);
}

static void send_done(struct msrp_out *out, const struct msrp_result *result)
{
	struct file_source *f = container_of(out, struct file_source, out);
	json_t *reply = json_pack("{ss sI}", "session", f->session->id, "size",
				  (json_int_t)f->stat.st_size);
	struct command *cmd = f->cmd;

	f->cmd = NULL;
	stats.files_sent += result->status == 200;
	json_put_signal(reply, &f->signal);
	client_conclude(f->session, cmd, result, reply);
}

static bool is_same_file(const struct stat *a, const struct stat *b)
{
	return a->st_dev == b->st_dev && a->st_ino == b->st_ino;
}

static bool offers(const struct session *session, const void *st)
{
	const struct file_source *f = session->file_source;

	return f && session->announced && !session->wish && !f->lines &&
	       is_same_file(st, &f->stat);
}

static bool may_start(const struct file_source *f, struct refusal *r)
{
	struct stat st;

	if (f->lines || f->session->invitation)
		return deny(r, "bad-state", "the file is on its way already");
	if (fstat(f->fd, &st) || st.st_size != f->stat.st_size ||
	    memcmp(&st.st_mtim, &f->stat.st_mtim, sizeof(st.st_mtim)))
		return deny(r, "bad-state",
			    "the file has changed since it was offered");
	return true;
}

static void start(struct command *cmd, struct session *session)
{
	struct file_source *f = session->file_source;

	if (!may_start(f, &cmd->refusal)) {
		command_reply(cmd, NULL);
		return;
	}
	random_token(f->id, sizeof(f->id) - 1);
	f->cmd = cmd;
	f->lines = file_lines(f->id, config->success_reports);
	f->out = (struct msrp_out){
		.lines = span_of(f->lines),
		.id = span_of(f->id),
		.read = send_read,
		.len = f->size,
		.ready = f->size,
		.total = f->size,
		.flag = MSRP_LAST,
		.has_body = true,
		.wants_report = config->success_reports,
		.progress = send_progress,
		.done = send_done,
	};
	control_tell(cmd->control, "sending",
		     json_pack("{ss}", "session", f->session->id));
	endpoint_send(f->session, &f->out);
}

static void start_invited(struct command *cmd, struct session *session)
{
	if (!may_start(session->file_source, &cmd->refusal))
		session_linger(session, "transmission failed");
	start(cmd, session);
}

void file_source_send(struct command *cmd)
{
	struct session *session = arg_session(cmd, "session");
	bool named = arg_given(cmd, "file") || arg_given(cmd, "descriptor");
	struct refusal *r = &cmd->refusal;
	struct addressee target = {};
	struct stat st = {};

	if (named)
		arg_file(cmd, &st);
	else if (!session)
		deny(r, "bad-request",
		     "give \"payloads\", a \"session\" with a file, or \"to\" and \"file\"");
	if (!session) {
		target = arg_target(cmd);
		session = names_find(SERVICE_FD, target_name(target), offers,
				     &st);
	}
	if (!session && !r->code) {
		if (stack_await(cmd, target_name(target)))
			invite(wish_new(SERVICE_FD, target, cmd), cmd,
			       start_invited);
		return;
	}
	if (args_done(cmd) && session && session->file_source &&
	    (!named || is_same_file(&st, &session->file_source->stat))) {
		start(cmd, session);
		return;
	}
	deny(r, "no-session",
	     "no session offers this file to its peer; set one up first");
	command_reply(cmd, NULL);
}

bool file_source_cancel(struct file_source *f)
{
	if (!f || !f->cmd)
		return false;
	deny(&f->cmd->refusal, "cancelled", "the transfer was cancelled");
	msrp_out_abort(&f->out, 413, "cancelled");
	return true;
}

void file_source_close(struct session *session, const char *why)
{
	struct file_source *f = session->file_source;

	if (!f)
		return;
	session->file_source = NULL;
	if (f->cmd)
		msrp_out_abort(&f->out, 481, why);
	f->abandoned = true;
	if (!f->hashed)
		file_source_free(f);
}
