// SPDX-License-Identifier: GPL-2.0-or-later
#include <stdlib.h>
#include <time.h>
#include <unistd.h>

#include "daemon/files.h"
#include "daemon/protect_data.h"
#include "daemon/protect_hop.h"
#include "proto/secret.h"

/* A file has no message type. No other use of FD's is under a GMK or PCK. */
#define FILE_TYPE FD_SIGNALLING

static bool is_agreed(const struct provenance *p)
{
	return p->group ? keys_agreed(KEY_GMK, p->group) : !!p->pck;
}

static struct guard *guard_new(const struct key *key)
{
	struct guard *g = xzalloc(sizeof(*g));

	series_configure(&g->series, key);
	g->ring = keys_ring_get();
	return g;
}

void guard_free(struct guard *g)
{
	if (!g)
		return;
	keys_ring_put(g->ring);
	free(g->sender);
	secret_free(g);
}

static bool no_key(struct refusal *r, const struct fault *fault)
{
	r->status = 403;
	return deny(r, "no-key", "Data: %s", fault->text);
}

static bool guard_for_sending(const struct provenance *to, enum sds_type type,
			      struct guard **guard, struct refusal *r)
{
	struct fault fault = {
		"it must be protected, but the session has no PCK"
	};
	const struct key *key = to->pck;
	struct guard *g;

	*guard = NULL;
	if (!is_agreed(to) && !config->keys.require_data)
		return true;
	if (to->group) {
		const struct held_key *gmk = keys_current(KEY_GMK, to->group,
							  &fault);

		key = gmk ? &gmk->key : NULL;
	}
	if (!key)
		return no_key(r, &fault);
	g = guard_new(key);
	series_begin(&g->series, type, time(NULL));
	if (config->keys.sign) {
		g->series.signer = &g->signer;
		if (!kms_find_own(&g->ring->keys, NO_SPAN, span_of(config->id),
				  g->series.time, &g->signer, &fault)) {
			guard_free(g);
			return no_key(r, &fault);
		}
	}
	*guard = g;
	return true;
}

bool guard_for_file_to(const struct session *session, struct guard **guard,
		       struct refusal *r)
{
	struct provenance to = { .group = session->group, .pck = session->pck };

	return guard_for_sending(&to, FILE_TYPE, guard, r);
}

static bool must_be_protected(const struct provenance *from)
{
	return is_agreed(from) || config->keys.require_data ||
	       config->keys.require_signature;
}

static const struct key *key_named(const struct provenance *from,
				   struct span start, struct fault *fault)
{
	const struct held_key *gmk;
	uint32_t id;

	if (!protect_key_id(start, &id, fault))
		return NULL;
	if (!from->group && from->pck && from->pck->id == id)
		return from->pck;
	fault_set(fault, "%s %08x is not a key of this communication",
		  key_type_name(key_type_of(id)), id);
	if (!from->group || key_type_of(id) != KEY_GMK)
		return NULL;
	gmk = keys_find(from->group, id, fault);
	return gmk ? &gmk->key : NULL;
}

static struct guard *guard_for_receiving(const struct provenance *from,
					 struct span start, struct refusal *r)
{
	struct fault fault;
	const struct key *key = key_named(from, start, &fault);
	struct guard *g;

	if (!key) {
		no_key(r, &fault);
		return NULL;
	}
	g = guard_new(key);
	g->sender = xstrdup(from->sender);
	g->series.ring = &g->ring->keys;
	g->series.sender = span_of(g->sender);
	g->series.needs_signature = config->keys.require_signature;
	return g;
}

bool protect_payload(const struct provenance *to, struct span *payload,
		     struct buf *sealed, struct refusal *r)
{
	struct guard *g;
	bool good;

	if (!guard_for_sending(to, SDS_DATA, &g, r))
		return false;
	if (!g)
		return true;
	good = series_put_all(&g->series, *payload, sealed, &g->fault) ||
	       no_key(r, &g->fault);
	*payload = buf_view(sealed);
	guard_free(g);
	return good;
}

struct message *protect_message(const struct session *session,
				struct span signalling, struct span payload,
				struct refusal *r)
{
	struct provenance to = { .group = session->group, .pck = session->pck };
	struct party hop = session_party(session);
	struct buf first = {}, second = {};
	struct message *message = NULL;

	if (signalling_seal(&hop, signalling, &first, r) &&
	    (!payload.p || protect_payload(&to, &payload, &second, r)))
		message = message_build(buf_view(&first), payload, true);
	buf_free(&first);
	buf_free(&second);
	return message;
}

bool protect_open_payload(const struct provenance *from, struct span *payload,
			  struct buf *plain, struct refusal *r)
{
	struct guard *g;
	bool good;

	if (!protect_is_applied(*payload) && !must_be_protected(from))
		return true;
	g = guard_for_receiving(from, *payload, r);
	if (!g)
		return false;
	good = series_take_all(&g->series, *payload, plain, &g->fault) &&
	       (g->series.type != FILE_TYPE ||
		reject(&g->fault, "it is a file"));
	if (good)
		*payload = buf_view(plain);
	else
		no_key(r, &g->fault);
	guard_free(g);
	return good;
}

bool protect_check_offer(const struct session *session, const struct sdp *offer,
			 struct refusal *r)
{
	struct provenance from = { .group = session->group,
				   .pck = session->pck };
	bool sealed = must_be_protected(&from);

	for (size_t i = 0; i < offer->passed_count; i++)
		sealed |= span_is(offer->passed[i], SDP_PROTECTED_FILE);
	return !sealed || is_agreed(&from) ||
	       deny(r, "no-key", "the file needs a %s, and there is none",
		    session->group ? "GMK" : "PCK");
}

bool guard_for_file_from(const struct provenance *from, int fd, uint64_t size,
			 struct guard **guard, struct refusal *r)
{
	size_t len = size < PROTECT_WIRE_MAX ? size : PROTECT_WIRE_MAX;
	char *start;
	uint32_t id;

	*guard = NULL;
	if (!must_be_protected(from))
		return true;
	start = xmalloc(len);
	if (!read_at(fd, start, len, 0))
		deny(r, "storage", "Cannot read the file: %m");
	else if (!protect_key_id(span_at(start, len), &id, &(struct fault){}))
		deny(r, "no-key", "The file is not protected, or is cut off");
	else
		*guard = guard_for_receiving(from, span_at(start, len), r);
	free(start);
	return *guard;
}

static bool put_out(struct guard *g, int fd, struct buf *data, uint64_t *at)
{
	bool good = write_at(fd, buf_view(data), *at) ||
		    reject(&g->fault, "cannot write the file: %m");

	*at += data->n;
	data->n = 0;
	return good;
}

static bool take_in(struct guard *g, int fd, char *to, size_t len, uint64_t at)
{
	return read_at(fd, to, len, at) ||
	       reject(&g->fault, "cannot read the file: %m");
}

bool guard_seal_file(struct guard *g, int from, int to, uint64_t *size,
		     const _Atomic bool *abandoned)
{
	char *plain = xmalloc(PROTECT_SEGMENT);
	uint64_t in = 0, out = 0;
	struct buf sealed = {};
	bool good = true;

	while (good && !g->series.ended && !*abandoned) {
		size_t len = *size - in < PROTECT_SEGMENT ? *size - in :
							    PROTECT_SEGMENT;

		good = take_in(g, from, plain, len, in) &&
		       series_put(&g->series, span_at(plain, len), &sealed,
				  &g->fault) &&
		       put_out(g, to, &sealed, &out);
		in += len;
	}
	*size = out;
	buf_free(&sealed);
	free(plain);
	return good;
}

/* In place: the content is shorter than its segments, and so stays behind. */
bool guard_open_file(struct guard *g, int fd, uint64_t *size)
{
	char *window = xmalloc(PROTECT_WIRE_MAX);
	struct span rest = span_at(window, 0);
	uint64_t in = 0, out = 0;
	struct buf plain = {};
	bool good = true;

	while (good && (rest.n || in < *size || !g->series.ended)) {
		size_t len = PROTECT_WIRE_MAX - rest.n;

		if (len > *size - in)
			len = *size - in;
		rest.p = memmove(window, rest.p, rest.n);
		good = take_in(g, fd, window + rest.n, len, in);
		in += len;
		rest.n += len;
		good = good &&
		       series_take(&g->series, &rest, &plain, &g->fault) &&
		       put_out(g, fd, &plain, &out);
	}
	if (good && g->series.type != FILE_TYPE)
		good = reject(&g->fault, "the protected content is not a file");
	if (good && ftruncate(fd, (off_t)out))
		good = reject(&g->fault, "cannot write the file: %m");
	*size = out;
	buf_free(&plain);
	free(window);
	return good;
}
