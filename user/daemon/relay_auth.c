// SPDX-License-Identifier: GPL-2.0-or-later
/* AUTH, and the paths that it grants (RFC 4976, section 6.3). */
#include <inttypes.h>
#include <openssl/sha.h>

#include "daemon/listener.h"
#include "daemon/loop.h"
#include "daemon/relay.h"
#include "daemon/stats.h"
#include "proto/digest.h"
#include "proto/msrp_uri.h"
#include "proto/text.h"

#define REALM "mcdata"
#define EXPIRES_MIN 1
#define EXPIRES_DEFAULT 1800
#define EXPIRES_MAX 86400
#define FAILED_LOGINS_MAX 3

static LIST_HEAD(, grant) grants;
static struct map by_token;

struct grant *grant_find(struct span uri)
{
	struct grant *grant = map_get(&by_token, endpoint_token(uri),
				      struct grant, key);

	return grant && msrp_uri_equal(uri, span_of(grant->uri)) ? grant : NULL;
}

static void grant_end(struct grant *grant, const char *why)
{
	map_del(&by_token, &grant->key);
	LIST_REMOVE(grant, entry);
	stats.relay_clients--;
	msrp_flow_close(&grant->inward, 481, why);
	relay_drop_routes(grant, why);
	conn_leave(&grant->owner);
	event_free(grant->expiry);
	free(grant->login);
	free(grant->uri);
	free(grant);
}

static void owner_down(struct conn_user *user, const char *why)
{
	grant_end(container_of(user, struct grant, owner),
		  "The client has left the relay");
}

static void on_expiry(int fd, short what, void *arg)
{
	grant_end(arg, "The path has expired");
}

static const struct user *find_login(struct span login)
{
	const struct user *user = map_get(&config->relay_users, login,
					  struct user, relay_user);

	return user && user->relay_password ? user : NULL;
}

static uint8_t *hash_password(const struct user *user, uint8_t *hash)
{
	return SHA256((const void *)user->relay_password,
		      strlen(user->relay_password), hash);
}

void grants_review(void)
{
	struct grant *grant;

	LIST_FOREACH(grant, &grants, entry) {
		const struct user *user = find_login(span_of(grant->login));
		uint8_t hash[SHA256_DIGEST_LENGTH];

		if (!user || memcmp(hash_password(user, hash),
				    grant->password_hash, sizeof(hash)))
			event_active(grant->expiry, EV_TIMEOUT, 0);
	}
}

/* A client that authenticates again keeps its URI, and so its sessions. */
static struct grant *grant_for(struct conn *conn, struct span login)
{
	struct buf uri = {};
	struct grant *grant;

	for (struct conn_user *user = LIST_FIRST(&conn->users); user;
	     user = LIST_NEXT(user, entry)) {
		if (user->down != owner_down)
			continue;
		grant = container_of(user, struct grant, owner);
		if (span_eq(login, span_of(grant->login)))
			return grant;
	}
	grant = xzalloc(sizeof(*grant));
	random_token(grant->token, TOKEN_LEN);
	grant->key = span_of(grant->token);
	listener_put_uri(&uri, conn->tls, listener_host(), grant->token);
	grant->uri = buf_cstr(&uri);
	grant->login = span_dup(login);
	grant->expiry = timer_new(on_expiry, grant);
	grant->owner.down = owner_down;
	TAILQ_INIT(&grant->route_list);
	conn_join(conn, &grant->owner);
	msrp_flow_init(&grant->inward, config->relay_chunk_size);
	msrp_flow_attach(&grant->inward, &conn->link);
	map_add(&by_token, &grant->key);
	LIST_INSERT_HEAD(&grants, grant, entry);
	stats.relay_clients++;
	return grant;
}

static const struct user *verify(const struct chunk *chunk, struct digest *d)
{
	const struct msrp_head *head = chunk->head;
	const struct user *user;

	if (!digest_parse(head->f[MSRP_AUTHORIZATION], d) || !d->nonce.n ||
	    !span_eq(d->nonce, span_of(chunk->conn->nonce)) ||
	    !span_eq(d->realm, span_of(REALM)) || !span_is(d->qop, "auth") ||
	    !d->cnonce.n || d->cnonce.n > 256 || d->nc.n != 8 ||
	    !span_made_of(d->nc, "") ||
	    !msrp_uri_equal(d->uri, head->f[MSRP_TO_PATH]))
		return NULL;
	user = find_login(d->username);
	/* An unknown name costs as much as a known one. */
	return digest_verify(d, "AUTH", user ? user->relay_password : "",
			     d->response) ?
		       user :
		       NULL;
}

static void challenge(struct chunk *chunk, struct buf *lines)
{
	struct conn *conn = chunk->conn;

	random_token(conn->nonce, sizeof(conn->nonce) - 1);
	buf_printf(lines,
		   "WWW-Authenticate: Digest realm=\"" REALM
		   "\", qop=\"auth\", nonce=\"%s\"\r\n",
		   conn->nonce);
	chunk_respond(chunk, 401, NULL, buf_view(lines));
	if (chunk->head->f[MSRP_AUTHORIZATION].p &&
	    ++conn->failed_logins >= FAILED_LOGINS_MAX)
		conn_fail(conn, "too many failed logins");
}

static void admit(struct chunk *chunk, const struct user *user,
		  const struct digest *d, uint64_t expires, struct buf *lines)
{
	struct grant *grant = grant_for(chunk->conn, d->username);
	struct span from = chunk->head->f[MSRP_FROM_PATH];
	char proof[DIGEST_HEX_SIZE] = "";

	chunk->conn->nonce[0] = '\0';
	chunk->conn->failed_logins = 0;
	hash_password(user, grant->password_hash);
	timer_set(grant->expiry, expires * 1000);
	digest_compute(d, "", user->relay_password, proof);
	/* The relays that the AUTH came through stand before us. */
	buf_str(lines, "Use-Path: ");
	msrp_path_put_reversed(lines, span_at(from.p,
					      from.n - msrp_path_last(from).n));
	buf_printf(lines, "%s\r\nExpires: %" PRIu64 "\r\n", grant->uri,
		   expires);
	buf_printf(
		lines,
		"Authentication-Info: rspauth=\"%s\", cnonce=\"%.*s\", nc=%.8s, qop=auth\r\n",
		proof, (int)d->cnonce.n, d->cnonce.p, d->nc.p);
	chunk_respond(chunk, 200, NULL, buf_view(lines));
}

void relay_authenticate(struct chunk *chunk)
{
	struct span wanted = chunk->head->f[MSRP_EXPIRES];
	uint64_t expires = EXPIRES_DEFAULT;
	const struct user *user;
	struct buf lines = {};
	struct digest d;

	if (!(config->roles & ROLE_PARTICIPATING) ||
	    !config->relay_users.root) {
		chunk_refuse(chunk, 403, "This is not a relay");
	} else if (wanted.p && !span_u64(wanted, UINT64_MAX, &expires)) {
		chunk_refuse(chunk, 400, "Malformed Expires");
	} else if (expires < EXPIRES_MIN || expires > EXPIRES_MAX) {
		buf_printf(&lines, "%s-Expires: %d\r\n",
			   expires ? "Max" : "Min",
			   expires ? EXPIRES_MAX : EXPIRES_MIN);
		chunk_respond(chunk, 423, NULL, buf_view(&lines));
	} else {
		user = verify(chunk, &d);
		if (user)
			admit(chunk, user, &d, expires, &lines);
		else
			challenge(chunk, &lines);
	}
	buf_free(&lines);
}
