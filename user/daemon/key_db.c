// SPDX-License-Identifier: GPL-2.0-or-later
#include <errno.h>
#include <fcntl.h>
#include <sqlite3.h>
#include <stdlib.h>
#include <sys/prctl.h>
#include <sys/stat.h>
#include <time.h>
#include <unistd.h>

#include "daemon/files.h"
#include "daemon/key_db.h"
#include "proto/secret.h"

#define FORMAT_VERSION 1
#define TEXT(number) #number
#define NUMBER(macro) TEXT(macro)
#define IN_SECONDS " >> " NUMBER(STAMP_SHIFT)
#define START "max(activation, stamp" IN_SECONDS ")"
#define NEWEST_FIRST START " DESC, stamp DESC"
#define THE_KEY " FROM keys WHERE holder = ?1 AND id = ?3"
#define SELECT_KEYS \
	"SELECT id, holder, issuer, secret, rand, stamp, activation, expiry FROM keys "
#define IN_ORDER " ORDER BY id >> 28, holder, " NEWEST_FIRST

/*
 * A key without a secret is revoked. Its "stamp" is the time of the message
 * that brought it, and "amended" that of the latest. "marks" has the time of
 * the newest MuSiK and MSCCK message of each server, and in "floor" what that
 * was at the start.
 */
static const char schema[] =
	"CREATE TABLE documents (xml BLOB NOT NULL);"
	"CREATE TABLE keys (id INTEGER, holder TEXT, issuer TEXT NOT NULL, "
	"secret BLOB, rand BLOB, stamp INTEGER, activation INTEGER, "
	"expiry INTEGER, amended INTEGER, PRIMARY KEY (holder, id));"
	"CREATE INDEX keys_by_id ON keys (id);"
	"CREATE TABLE revoked (issuer TEXT, id INTEGER, UNIQUE (issuer, id));"
	"CREATE TABLE marks (issuer TEXT, type INTEGER, stamp INTEGER, "
	"floor INTEGER, PRIMARY KEY (issuer, type));"
	"PRAGMA user_version = " NUMBER(FORMAT_VERSION);

static sqlite3_mem_methods plain_memory;
static sqlite3 *db;
static char *path;

static void wiping_free(void *p)
{
	explicit_bzero(p, plain_memory.xSize(p));
	plain_memory.xFree(p);
}

static void *wiping_realloc(void *p, int size)
{
	void *moved = plain_memory.xMalloc(size);
	int old = plain_memory.xSize(p);

	if (moved) {
		memcpy(moved, p, old < size ? old : size);
		wiping_free(p);
	}
	return moved;
}

static void wipe_what_sqlite_frees(void)
{
	sqlite3_mem_methods wiping;

	if (sqlite3_config(SQLITE_CONFIG_GETMALLOC, &plain_memory))
		abort();
	wiping = plain_memory;
	wiping.xFree = wiping_free;
	wiping.xRealloc = wiping_realloc;
	if (sqlite3_config(SQLITE_CONFIG_MALLOC, &wiping))
		abort();
}

static bool failed(struct fault *fault)
{
	return reject(fault, "%s: %s", path, sqlite3_errmsg(db));
}

static bool run(const char *sql, struct fault *fault)
{
	return !sqlite3_exec(db, sql, NULL, NULL, NULL) || failed(fault);
}

static bool finish(bool good, struct fault *fault)
{
	if (good && run("COMMIT", fault))
		return true;
	sqlite3_exec(db, "ROLLBACK", NULL, NULL, NULL);
	return false;
}

/* What the parameters of a statement stand for */
struct values {
	const struct mikey_key *key;
	const char *issuer;
	struct span holder; /* or a document */
};

static sqlite3_stmt *prepare(const char *sql, const struct values *v)
{
	const struct mikey_key *k = v->key;
	sqlite3_stmt *s;

	if (sqlite3_prepare_v2(db, sql, -1, &s, NULL))
		return NULL;
	/* A statement leaves out those that it has no use for. */
	sqlite3_bind_text(s, 1, v->holder.p, v->holder.n, SQLITE_STATIC);
	if (!k)
		return s;
	sqlite3_bind_text(s, 2, v->issuer, -1, SQLITE_STATIC);
	sqlite3_bind_int64(s, 3, k->key.id);
	sqlite3_bind_int64(s, 4, key_stamp(k));
	sqlite3_bind_blob(s, 5, k->key.secret, KEY_LEN, SQLITE_STATIC);
	sqlite3_bind_blob(s, 6, k->rand.p, k->rand.n, SQLITE_STATIC);
	sqlite3_bind_int64(s, 7, k->parameters.activation);
	sqlite3_bind_int64(s, 8, k->parameters.expiry);
	return s;
}

/* Runs @sql, and gives each row to @row, unless that is NULL. */
static bool query(const char *sql, const struct values *v,
		  bool (*row)(sqlite3_stmt *s, void *arg, struct fault *fault),
		  void *arg, struct fault *fault)
{
	sqlite3_stmt *s = prepare(sql, v);
	bool good = true;
	int result;

	if (!s)
		return failed(fault);
	while (good && (result = sqlite3_step(s)) != SQLITE_DONE)
		good = result == SQLITE_ROW ? !row || row(s, arg, fault) :
					      failed(fault);
	sqlite3_finalize(s);
	return good;
}

static bool change(const char *sql, const struct values *v, struct fault *fault)
{
	return query(sql, v, NULL, NULL, fault);
}

static struct span column(sqlite3_stmt *s, int number)
{
	const void *p = sqlite3_column_blob(s, number);

	return span_at(p, sqlite3_column_bytes(s, number));
}

static bool set_up(sqlite3_stmt *s, void *arg, struct fault *fault)
{
	int *version = arg;

	*version = sqlite3_column_int(s, 0);
	return *version <= FORMAT_VERSION ||
	       reject(fault, "%s has format %d, from a later release", path,
		      *version);
}

/* Opens the file if it is not open yet, and makes it if it is not there. */
static bool attach(struct fault *fault)
{
	int fd, version = 0;

	if (db)
		return true;
	/* Keep keys out of a core dump. */
	prctl(PR_SET_DUMPABLE, 0);
	fd = open(path, O_RDWR | O_CREAT | O_CLOEXEC, 0600);
	if (fd < 0)
		return reject(fault, "%s: %m", path);
	fchmod(fd, 0600);
	close(fd);
	if (sqlite3_open(path, &db) ||
	    sqlite3_db_config(db, SQLITE_DBCONFIG_LOOKASIDE, NULL, 0, 0))
		failed(fault);
	else if (run("PRAGMA secure_delete = ON; PRAGMA synchronous = EXTRA;"
		     "PRAGMA temp_store = MEMORY; BEGIN",
		     fault) &&
		 finish(query("PRAGMA user_version", &(struct values){}, set_up,
			      &version, fault) &&
				run(version ? "UPDATE marks SET floor = stamp" :
					      schema,
				    fault),
			fault))
		return true;
	sqlite3_close(db);
	db = NULL;
	return false;
}

bool key_db_open(struct fault *fault)
{
	wipe_what_sqlite_frees();
	path = state_path("keys.db");
	return (access(path, F_OK) && errno == ENOENT) || attach(fault);
}

void key_db_close(void)
{
	sqlite3_close(db);
	db = NULL;
	free(path);
	path = NULL;
}

static bool take_document(sqlite3_stmt *s, void *ring, struct fault *fault)
{
	struct keyring one = {};
	bool good = kms_read(&one, column(s, 0), fault) &&
		    keyring_merge(ring, &one, fault);

	keyring_free(&one);
	return good || reject(fault, "%s: %s", path, fault->text);
}

bool key_db_load_ring(struct keyring *ring, struct fault *fault)
{
	return !db || query("SELECT xml FROM documents ORDER BY rowid",
			    &(struct values){}, take_document, ring, fault);
}

bool key_db_save_ring(const struct keyring *ring, struct fault *fault)
{
	size_t certificates = ring->certificate_count;
	bool good;

	if (!attach(fault) || !run("BEGIN", fault))
		return false;
	good = run("DELETE FROM documents", fault);
	for (size_t i = 0; good && i < certificates + ring->set_count; i++) {
		struct buf xml = {};

		if (i < certificates)
			kms_put_certificate(&xml, &ring->certificates[i],
					    time(NULL));
		else
			kms_put_sets(&xml, &ring->sets[i - certificates], 1,
				     time(NULL));
		good = change("INSERT INTO documents VALUES (?1)",
			      &(struct values){ .holder = buf_view(&xml) },
			      fault);
		secret_buf_free(&xml);
	}
	return finish(good, fault);
}

static bool take_key(sqlite3_stmt *s, void *keys, struct fault *fault)
{
	struct span secret = column(s, 3), rand = column(s, 4);
	struct held_key *k;

	if (!column(s, 1).n || !column(s, 2).n ||
	    (secret.n && secret.n != KEY_LEN) || rand.n > MIKEY_RAND_MAX)
		return reject(fault, "%s has a damaged key", path);
	k = xzalloc(sizeof(*k));
	k->key.id = sqlite3_column_int64(s, 0);
	k->holder = span_dup(column(s, 1));
	k->issuer = span_dup(column(s, 2));
	k->revoked = !secret.n;
	if (secret.n)
		memcpy(k->key.secret, secret.p, KEY_LEN);
	buf_span(&k->rand, rand);
	k->stamp = sqlite3_column_int64(s, 5);
	k->activation = sqlite3_column_int64(s, 6);
	k->expiry = sqlite3_column_int64(s, 7);
	STAILQ_INSERT_TAIL((struct held_keys *)keys, k, entry);
	return true;
}

bool key_db_load_keys(struct held_keys *keys, struct fault *fault)
{
	return !db || query(SELECT_KEYS IN_ORDER, &(struct values){}, take_key,
			    keys, fault);
}

/* For a query that must find nothing. */
static bool object(sqlite3_stmt *s, void *key, struct fault *fault)
{
	uint32_t id = ((const struct key *)key)->id;

	return reject(fault, "%s %08x %s", key_type_name(key_type_of(id)), id,
		      sqlite3_column_text(s, 0));
}

static bool admit(const struct values *v, struct fault *fault)
{
	return query(
		"SELECT 'is revoked, and cannot be used again' FROM revoked "
		"WHERE issuer = ?2 AND id = ?3 UNION ALL "
		"SELECT 'comes in a message from before the last restart' "
		"FROM marks WHERE issuer = ?2 AND type = ?3 >> 28 AND floor >= ?4 "
		"UNION ALL SELECT 'is the ID of another key' FROM keys "
		"WHERE id = ?3 AND issuer = ?2 AND secret != ?5",
		v, object, (void *)&v->key->key, fault);
}

/*
 * The message has today's stamp, so its receiver would prefer the key to any
 * that has replaced it. One that is still to be activated keeps its lead.
 */
static bool may_pass_on(const struct values *v, struct fault *fault)
{
	static const char sql[] =
		"SELECT 'is revoked'" THE_KEY " AND secret IS NULL UNION ALL "
		"SELECT printf('is superseded by %08x', id) FROM keys "
		"WHERE holder = ?1 AND id >> 28 = ?3 >> 28 "
		"AND activation <= max(?7, ?4" IN_SECONDS ") "
		"AND (" START ", stamp) > (SELECT " START ", stamp" THE_KEY ")";

	return query(sql, v, object, (void *)&v->key->key, fault);
}

/*
 * A message for any key but a GMK is refused for its age long before its
 * revocation is pushed out.
 */
#define TRIM_REVOKED(issuer)                                   \
	"DELETE FROM revoked WHERE rowid IN (SELECT rowid "    \
	"FROM revoked WHERE issuer = " issuer " AND id >> 28 " \
	"ORDER BY rowid DESC LIMIT -1 OFFSET 65536)"

static bool record_revocation(const struct values *v, struct fault *fault)
{
	return change("INSERT OR IGNORE INTO revoked VALUES (?2, ?3)", v,
		      fault) &&
	       change("UPDATE keys SET secret = NULL WHERE id = ?3 AND issuer = ?2",
		      v, fault) &&
	       change(TRIM_REVOKED("?2"), v, fault);
}

/* An ID alone does not say which key of another issuer is meant. */
static bool none_is_left(const struct values *v, struct fault *fault)
{
	return query(
		"SELECT 'came from ' || issuer || ', so its group must be given' "
		"FROM keys WHERE id = ?3 AND secret IS NOT NULL",
		v, object, (void *)&v->key->key, fault);
}

/*
 * Whoever may replace a holder's key may revoke it, whoever brought it. A key
 * that was revoked before it came still shows that one is needed.
 */
static bool revoke_held(const struct values *v, struct fault *fault)
{
	return change("INSERT INTO keys VALUES (?3, ?1, ?2, NULL, NULL, 0, 0, 0, 0) "
		      "ON CONFLICT DO UPDATE SET secret = NULL",
		      v, fault) &&
	       change("INSERT OR IGNORE INTO revoked SELECT issuer, id" THE_KEY,
		      v, fault) &&
	       change(TRIM_REVOKED("(SELECT issuer" THE_KEY ")"), v, fault);
}

/* A key that comes again keeps its rank, and so its stamp and activation. */
static bool hold(const struct values *v, struct fault *fault)
{
	return query("SELECT 'is the ID of another key, from ' || issuer" THE_KEY
		     " AND secret != ?5",
		     v, object, (void *)&v->key->key, fault) &&
	       change("INSERT INTO keys VALUES (?3, ?1, ?2, ?5, ?6, ?4, ?7, ?8, ?4) "
		      "ON CONFLICT DO UPDATE SET expiry = ?8, amended = ?4 "
		      "WHERE amended < ?4 AND secret = ?5",
		      v, fault);
}

static bool record_holder(const struct values *v, bool outgoing,
			  struct fault *fault)
{
	bool good;

	if (v->key->parameters.revoked)
		good = revoke_held(v, fault);
	else
		good = (!outgoing || may_pass_on(v, fault)) && hold(v, fault);
	return good &&
	       change("DELETE FROM keys WHERE rowid IN (SELECT rowid FROM keys "
		      "WHERE holder = ?1 AND id >> 28 = ?3 >> 28 ORDER BY " NEWEST_FIRST
		      " LIMIT -1 OFFSET " NUMBER(KEYS_PER_HOLDER) ")",
		      v, fault);
}

bool key_db_record(const struct mikey_key *key, const char *issuer,
		   bool outgoing, const struct span *holders,
		   size_t holder_count, struct held_keys *changed,
		   struct fault *fault)
{
	enum key_type type = key_type_of(key->key.id);
	struct values v = { key, issuer, NO_SPAN };
	bool good;

	if (!attach(fault) || !run("BEGIN", fault))
		return false;
	if (key->parameters.revoked)
		good = record_revocation(&v, fault) &&
		       (holder_count || none_is_left(&v, fault));
	else
		good = admit(&v, fault);
	for (size_t i = 0; good && i < holder_count; i++) {
		v.holder = holders[i];
		good = record_holder(&v, outgoing, fault);
	}
	if (good && (type == KEY_MUSIK || type == KEY_MSCCK))
		good = change(
			"INSERT INTO marks VALUES (?2, ?3 >> 28, ?4, 0) "
			"ON CONFLICT DO UPDATE SET stamp = max(stamp, ?4)",
			&v, fault);
	good = good && query(SELECT_KEYS
			     "WHERE id >> 28 = ?3 >> 28 AND holder IN "
			     "(SELECT holder FROM keys WHERE id = ?3)" IN_ORDER,
			     &v, take_key, changed, fault);
	return finish(good, fault);
}
