// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Notifications travel in an SDS session if there is one, and otherwise on the
 * signalling plane. What is owed is kept in the inbox until it has left, so it
 * survives a restart.
 */
#include "daemon/client.h"
#include "daemon/loop.h"

/* A notification that is delayed or under way. */
struct notice {
	struct span key;
	int64_t entry; /* 0 if it is for none */
	int pays; /* SDS_WANT_* */
	struct event *delay;
	struct msrp_out out;
	struct message *message;
	struct session *session;
};

static struct map by_entry;

static struct notice *notice_new(int64_t entry)
{
	struct notice *n = xzalloc(sizeof(*n));

	n->entry = entry;
	n->key = span_at(&n->entry, sizeof(n->entry));
	if (entry)
		map_add(&by_entry, &n->key);
	return n;
}

static void notice_release(void *key)
{
	struct notice *n = container_of(key, struct notice, key);

	if (n->delay)
		event_free(n->delay);
	if (n->message)
		message_put(n->message);
	session_put(n->session);
	free(n);
}

static void notice_free(struct notice *n)
{
	if (n->entry)
		map_del(&by_entry, &n->key);
	notice_release(&n->key);
}

static void notice_done(struct msrp_out *out, const struct msrp_result *result)
{
	struct notice *n = container_of(out, struct notice, out);
	int64_t entry = n->entry;
	bool paid = entry && result->status == 200 &&
		    inbox_mark_told(entry, n->pays);

	session_settle(n->session);
	notice_free(n);
	/* It may have been read meanwhile. */
	if (paid)
		disposition_settle(entry);
}

static bool transmit(const char *to, const char *group,
		     const struct sds_signal *about, uint8_t disposition,
		     int64_t entry, int pays)
{
	struct session *session = about->type == FD_SIGNALLING ?
					  NULL :
					  session_for(group ? group : to, true);
	struct buf text = {};
	struct message *message = NULL;
	struct notice *n;
	json_t *event;

	if (!session && !control_wanted("signal"))
		return false;
	notification_put(&text, about, disposition, config->id);
	if (session)
		message = protect_message(session, buf_view(&text), NO_SPAN,
					  &(struct refusal){});
	if (message) {
		n = notice_new(entry);
		n->pays = pays;
		n->session = session_get(session);
		n->message = message;
		message_prepare(n->message, &n->out);
		n->out.done = notice_done;
		endpoint_send(session, &n->out);
	} else if (!session) {
		event = json_pack("{ss ss* ss}", "to", to, "group", group,
				  "service",
				  about->type == FD_SIGNALLING ? "fd" : "sds");
		json_put_octets(event, "signalling", buf_view(&text));
		control_event("signal", event);
		if (entry)
			inbox_mark_told(entry, pays);
	}
	buf_free(&text);
	return message || !session;
}

bool disposition_send(const char *to, const char *group,
		      const struct sds_signal *about, uint8_t disposition)
{
	return transmit(to, group, about, disposition, 0, 0);
}

static bool pay(const struct entry *e, void *arg)
{
	static const uint8_t says[] = { 0, SDS_DELIVERED, SDS_READ,
					SDS_DELIVERED_AND_READ };
	int due = e->owed & (e->read ? SDS_WANT_DELIVERY | SDS_WANT_READ :
				       SDS_WANT_DELIVERY);
	struct sds_signal about;

	if (due && !map_find(&by_entry, span_at(&e->id, sizeof(e->id))) &&
	    !sds_signal_parse(e->signalling, &about))
		transmit(e->sender, *e->group ? e->group : NULL, &about,
			 about.type == FD_SIGNALLING ? FD_COMPLETED : says[due],
			 e->id, due);
	return true;
}

void disposition_settle(int64_t entry)
{
	struct notice *n = map_get(&by_entry, span_at(&entry, sizeof(entry)),
				   struct notice, key);
	struct refusal r = {};

	if (n && n->delay)
		notice_free(n);
	inbox_each(&(struct inbox_filter){ .id = entry, .owing = true }, pay,
		   NULL, &r);
}

static void delay_over(int fd, short what, void *arg)
{
	disposition_settle(((struct notice *)arg)->entry);
}

void disposition_delay(int64_t entry)
{
	struct notice *n = notice_new(entry);

	n->delay = timer_new(delay_over, n);
	timer_set(n->delay, config->read_delay);
}

void dispositions_retry(struct session *session)
{
	struct inbox_filter filter = { .owing = true };
	struct refusal r = {};

	if (session && session->service != SERVICE_SDS_SESSION)
		return;
	if (session)
		filter.source = session->group ? session->group : session->peer;
	inbox_each(&filter, pay, NULL, &r);
}

void dispositions_stop(void)
{
	map_clear(&by_entry, notice_release);
}
