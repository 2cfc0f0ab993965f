// SPDX-License-Identifier: GPL-2.0-or-later
#include <fcntl.h>
#include <sqlite3.h>
#include <stdlib.h>
#include <time.h>
#include <unistd.h>

#include "daemon/files.h"
#include "daemon/inbox.h"
#include "service/config.h"

#define FORMAT_VERSION 1
#define PAGE_OCTETS 4096
#define DUE "(owed & (1 + 2 * read))"

static const char schema[] =
	"BEGIN;"
	"CREATE TABLE inbox ("
	" id INTEGER PRIMARY KEY AUTOINCREMENT, kind TEXT NOT NULL,"
	" sender TEXT NOT NULL, grp TEXT NOT NULL, application TEXT NOT NULL,"
	" conversation BLOB NOT NULL, message BLOB NOT NULL,"
	" disposition INTEGER NOT NULL, signalling BLOB NOT NULL, path TEXT,"
	" size INTEGER NOT NULL, received INTEGER NOT NULL,"
	" read INTEGER NOT NULL DEFAULT 0, owed INTEGER NOT NULL,"
	" deleted INTEGER, payload BLOB,"
	" UNIQUE (message, sender, kind, disposition));"
	"CREATE INDEX owing ON inbox (id) WHERE " DUE ";"
	"CREATE INDEX gone ON inbox (deleted) WHERE deleted IS NOT NULL;"
	"CREATE TABLE sent (message BLOB PRIMARY KEY, time INTEGER NOT NULL);"
	"CREATE INDEX sent_time ON sent (time);"
	"PRAGMA user_version = 1;"
	"COMMIT";

static sqlite3 *db;

static bool failed(struct refusal *r)
{
	if (sqlite3_errcode(db) == SQLITE_FULL)
		return deny(r, "storage", "the inbox or its disk is full");
	return deny(r, "storage", "the inbox failed: %s", sqlite3_errmsg(db));
}

/* Binding to NULL, and stepping it, are errors that SQLite reports. */
static sqlite3_stmt *prepare(const char *sql)
{
	sqlite3_stmt *stmt = NULL;

	sqlite3_prepare_v2(db, sql, -1, &stmt, NULL);
	return stmt;
}

static void bind_text(sqlite3_stmt *stmt, int index, const char *text)
{
	sqlite3_bind_text(stmt, index, text, -1, SQLITE_STATIC);
}

static void bind_blob(sqlite3_stmt *stmt, int index, struct span data)
{
	sqlite3_bind_blob(stmt, index, data.p, (int)data.n, SQLITE_STATIC);
}

static sqlite3_stmt *prepare_for(const char *sql, const uint8_t *message)
{
	sqlite3_stmt *stmt = prepare(sql);

	bind_blob(stmt, 1, span_at(message, SDS_UUID_LEN));
	return stmt;
}

static bool change(sqlite3_stmt *stmt, struct refusal *r)
{
	bool ok = sqlite3_step(stmt) == SQLITE_DONE || failed(r);

	sqlite3_finalize(stmt);
	return ok;
}

static bool exists(sqlite3_stmt *stmt)
{
	bool found = sqlite3_step(stmt) == SQLITE_ROW;

	sqlite3_finalize(stmt);
	return found;
}

static bool execute(const char *sql)
{
	return sqlite3_exec(db, sql, NULL, NULL, NULL) == SQLITE_OK;
}

static int stored_version(void)
{
	sqlite3_stmt *stmt = prepare("PRAGMA user_version");
	int version = sqlite3_step(stmt) == SQLITE_ROW ?
			      sqlite3_column_int(stmt, 0) :
			      -1;

	sqlite3_finalize(stmt);
	return version;
}

bool inbox_open(struct refusal *r)
{
	char *path = state_path("inbox.sqlite");
	int fd = open(path, O_WRONLY | O_CREAT | O_CLOEXEC, 0600);
	int version = -1;

	if (fd < 0)
		deny(r, "storage", "%s: %m", path);
	else if (!close(fd) && sqlite3_open(path, &db) == SQLITE_OK &&
		 execute("PRAGMA locking_mode = EXCLUSIVE"))
		version = stored_version();
	if (version > FORMAT_VERSION)
		deny(r, "storage", "%s has format %d, from a later release",
		     path, version);
	else if (
		version < 0 ||
		!execute(
			"PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL") ||
		(!version && !execute(schema)))
		deny(r, "storage", "%s: %s", path, sqlite3_errmsg(db));
	free(path);
	return !r->code;
}

void inbox_configure(void)
{
	char *sql =
		xprintf("PRAGMA max_page_count = %llu",
			(unsigned long long)config->max_inbox / PAGE_OCTETS);

	execute(sql);
	free(sql);
}

void inbox_close(void)
{
	sqlite3_close(db);
	db = NULL;
}

bool inbox_add(struct entry *e, const struct sds_signal *signal,
	       struct refusal *r)
{
	sqlite3_stmt *stmt = prepare_for(
		"INSERT INTO inbox (message, conversation, kind, sender, grp,"
		" application, signalling, payload, path, size, received, owed,"
		" disposition) VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)"
		" ON CONFLICT DO NOTHING",
		signal->message);

	e->owed = signal->request;
	bind_blob(stmt, 2, span_at(signal->conversation, SDS_UUID_LEN));
	bind_text(stmt, 3, e->kind);
	bind_text(stmt, 4, e->sender);
	bind_text(stmt, 5, e->group);
	bind_text(stmt, 6, e->application);
	bind_blob(stmt, 7, e->signalling);
	bind_blob(stmt, 8, e->payload);
	bind_text(stmt, 9, e->path);
	sqlite3_bind_int64(stmt, 10, e->size);
	sqlite3_bind_int64(stmt, 11, e->received);
	sqlite3_bind_int(stmt, 12, e->owed);
	sqlite3_bind_int(stmt, 13, signal->disposition);
	/* Room for news counts for more than knowing a repeat of what is deleted. */
	if (sqlite3_step(stmt) == SQLITE_FULL) {
		sqlite3_reset(stmt);
		execute("DELETE FROM inbox WHERE deleted IS NOT NULL");
		if (!change(stmt, r))
			return false;
	} else if (!stmt || sqlite3_finalize(stmt) != SQLITE_OK) {
		return failed(r);
	}
	e->id = sqlite3_changes(db) ? sqlite3_last_insert_rowid(db) : 0;
	return true;
}

bool inbox_has_file(const char *sender, const uint8_t *message)
{
	sqlite3_stmt *stmt = prepare_for(
		"SELECT 1 FROM inbox WHERE message = ? AND sender = ? AND kind = 'file'",
		message);

	bind_text(stmt, 2, sender);
	return exists(stmt);
}

static struct span column_blob(sqlite3_stmt *stmt, int column)
{
	const void *data = sqlite3_column_blob(stmt, column);

	return span_at(data, sqlite3_column_bytes(stmt, column));
}

static struct entry read_entry(sqlite3_stmt *stmt)
{
	return (struct entry){
		.id = sqlite3_column_int64(stmt, 0),
		.kind = (const char *)sqlite3_column_text(stmt, 1),
		.sender = (const char *)sqlite3_column_text(stmt, 2),
		.group = (const char *)sqlite3_column_text(stmt, 3),
		.application = (const char *)sqlite3_column_text(stmt, 4),
		.signalling = column_blob(stmt, 5),
		.path = (const char *)sqlite3_column_text(stmt, 6),
		.size = sqlite3_column_int64(stmt, 7),
		.received = sqlite3_column_int64(stmt, 8),
		.read = sqlite3_column_int(stmt, 9),
		.owed = sqlite3_column_int(stmt, 10),
		.payload = column_blob(stmt, 11),
	};
}

bool inbox_each(const struct inbox_filter *f,
		bool (*fn)(const struct entry *entry, void *arg), void *arg,
		struct refusal *r)
{
	char *sql = xprintf(
		"SELECT id, kind, sender, grp, application, signalling, path,"
		" size, received, read, owed, %s FROM inbox WHERE id %s ?1 AND %s"
		" AND (?2 IS NULL OR application = ?2)"
		" AND (?3 IS NULL OR ?3 = iif(grp = '', sender, grp))"
		" AND (?4 IS NULL OR conversation = ?4)"
		" AND NOT (?5 AND read) ORDER BY id",
		f->owing ? "NULL" : "payload", f->id ? "=" : ">",
		f->owing ? DUE : "deleted IS NULL");
	sqlite3_stmt *stmt = prepare(sql);
	int result;

	free(sql);
	sqlite3_bind_int64(stmt, 1, f->id ? f->id : f->after);
	bind_text(stmt, 2, f->application);
	bind_text(stmt, 3, f->source);
	bind_blob(stmt, 4, span_at(f->conversation, SDS_UUID_LEN));
	sqlite3_bind_int(stmt, 5, f->unread);
	while ((result = sqlite3_step(stmt)) == SQLITE_ROW) {
		struct entry entry = read_entry(stmt);

		if (!fn(&entry, arg))
			break;
	}
	if (result != SQLITE_ROW && result != SQLITE_DONE)
		failed(r);
	sqlite3_finalize(stmt);
	return !r->code;
}

static bool update(const char *sql, int64_t id, int64_t value,
		   struct refusal *r)
{
	sqlite3_stmt *stmt = prepare(sql);

	sqlite3_bind_int64(stmt, 1, id);
	sqlite3_bind_int64(stmt, 2, value);
	return change(stmt, r);
}

bool inbox_mark_read(int64_t id, struct refusal *r)
{
	return update("UPDATE inbox SET read = ?2 WHERE id = ?1", id, 1, r);
}

bool inbox_mark_told(int64_t id, int told)
{
	struct refusal r = {};

	return update("UPDATE inbox SET owed = owed & ~?2 WHERE id = ?1", id,
		      told, &r);
}

bool inbox_delete(int64_t id, struct refusal *r)
{
	execute("DELETE FROM inbox WHERE deleted < unixepoch('now', '-7 days')");
	return update("UPDATE inbox SET deleted = ?2, payload = NULL,"
		      " signalling = iif(" DUE
		      ", signalling, x'') WHERE id = ?1",
		      id, time(NULL), r);
}

void inbox_conversation_of(const uint8_t *message, uint8_t *conversation)
{
	sqlite3_stmt *stmt =
		prepare_for("SELECT conversation FROM inbox WHERE message = ?",
			    message);

	if (sqlite3_step(stmt) == SQLITE_ROW &&
	    column_blob(stmt, 0).n == SDS_UUID_LEN)
		memcpy(conversation, column_blob(stmt, 0).p, SDS_UUID_LEN);
	sqlite3_finalize(stmt);
}

bool inbox_note_sent(const uint8_t *message, struct refusal *r)
{
	execute("DELETE FROM sent WHERE time < unixepoch('now', '-30 days')");
	return change(prepare_for("REPLACE INTO sent VALUES (?, unixepoch())",
				  message),
		      r);
}

bool inbox_was_sent(const uint8_t *message)
{
	return exists(prepare_for("SELECT 1 FROM sent WHERE message = ?",
				  message));
}
