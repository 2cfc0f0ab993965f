-- SPDX-License-Identifier: GPL-2.0-or-later
-- An inbox of format 1. Every later release must open it, so never edit it.
BEGIN;
CREATE TABLE inbox ( id INTEGER PRIMARY KEY AUTOINCREMENT,
  kind TEXT NOT NULL,
  sender TEXT NOT NULL,
  grp TEXT NOT NULL,
  application TEXT NOT NULL,
  conversation BLOB NOT NULL,
  message BLOB NOT NULL,
  disposition INTEGER NOT NULL,
  signalling BLOB NOT NULL,
  path TEXT,
  size INTEGER NOT NULL,
  received INTEGER NOT NULL,
  read INTEGER NOT NULL DEFAULT 0,
  owed INTEGER NOT NULL,
  deleted INTEGER,
  payload BLOB,
  UNIQUE (message,
  sender,
  kind,
  disposition));
CREATE INDEX owing ON inbox (id) WHERE (owed & (1 + 2 * read));
CREATE INDEX gone ON inbox (deleted) WHERE deleted IS NOT NULL;
CREATE TABLE sent (message BLOB PRIMARY KEY,
  time INTEGER NOT NULL);
CREATE INDEX sent_time ON sent (time);
PRAGMA user_version = 1;
INSERT INTO inbox VALUES (1, 'message', 'sip:a@example.org', '', '',
  zeroblob(16), zeroblob(16), 0,
  x'01006553f1000000000000000000000000000000000000000000000000000000000000000000',
  NULL, 0, 1700000001, 0, 0, NULL, x'0301780003016869');
COMMIT;
