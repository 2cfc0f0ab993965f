/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * A received file gets its name first, and then its entry in the inbox. A note
 * in the state directory lets the next run finish what a crash came between.
 */
#ifndef DAEMON_ARRIVAL_H
#define DAEMON_ARRIVAL_H

#include "daemon/downloads.h"
#include "daemon/inbox.h"

/* Returns the path of the note about the download with the session @id. */
char *arrival_path(const char *id);
/* For a worker thread. Takes the sender, group, signalling and size of @entry. */
bool arrival_note(const char *path, const struct download *download,
		  const struct entry *entry);
/* Makes the entry for a file that has its name. Sets @entry->id as inbox_add(). */
bool arrival_record(struct entry *entry, struct refusal *r);
/* The inbox and the directory of downloads are open. */
bool arrivals_recover(struct refusal *r);

#endif
