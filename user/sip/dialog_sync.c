// SPDX-License-Identifier: GPL-2.0-or-later
/* When either daemon has started anew, each may have what the other lacks. */
#include "service/log.h"
#include "sip/role.h"

static void (*synced)(void);
static uint64_t restored;

static void take_session(const json_t *session)
{
	struct dialog *d = dialog_find(member_text(session, "session"));

	if (d) {
		d->listed = true;
		return;
	}
	d = dialog_restore(session);
	if (!d)
		return;
	role->restored(d);
	timer_restart(d);
	/*
	 * The timer may be nearly out, our port may be another, and the party
	 * may have hung up meanwhile.
	 */
	dialog_refresh(d, restored++);
}

static bool is_unlisted(const struct dialog *d)
{
	return !d->listed;
}

static void ask_for_page(json_t *after);

static void on_page(const json_t *reply, void *arg)
{
	const json_t *sessions = json_object_get(reply, "sessions");
	json_t *next = json_object_get(reply, "next");

	/* The connection is lost, and a new one starts again. */
	if (!sessions)
		return;
	for (size_t i = 0; i < json_array_size(sessions); i++)
		take_session(json_array_get(sessions, i));
	if (next) {
		ask_for_page(next);
		return;
	}
	dialogs_end_where(is_unlisted, 480, "mcdatad has restarted");
	if (restored)
		log_at(LOG_NOTICE, "took up %ju dialogs again",
		       (uintmax_t)restored);
	synced();
}

static void ask_for_page(json_t *after)
{
	media_ask("sessions",
		  json_pack("{s:b,s:O*}", "context", true, "after", after),
		  on_page, NULL);
}

void dialogs_sync(void (*done)(void))
{
	struct dialog *d;

	TAILQ_FOREACH(d, &dialogs, entry)
		d->listed = false;
	synced = done;
	restored = 0;
	ask_for_page(NULL);
}
