// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Notifications travel in an SDS session if there is one, and otherwise on the
 * signalling plane. What is owed is kept in the inbox until it has left, so it
 * survives a restart.
 */
#include "daemon/client.h"
#include "daemon/loop.h"
#include "daemon/names.h"
#include "daemon/protect_hop.h"
#include "daemon/signalling.h"
#include "daemon/stack.h"
#include "service/log.h"

/* Between tries on the signalling plane, in ms */
#define RETRY_MIN 1000
#define RETRY_MAX 300000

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
static struct event *retry_timer;
static uint64_t retry = RETRY_MIN;

static struct notice *notice_new(int64_t entry, int pays)
{
	struct notice *n = xzalloc(sizeof(*n));

	n->entry = entry;
	n->pays = pays;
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

static void conclude(struct notice *n, bool told)
{
	int64_t entry = n->entry;
	bool paid = entry && told && inbox_mark_told(entry, n->pays);

	notice_free(n);
	/* It may have been read meanwhile. */
	if (paid)
		disposition_settle(entry);
}

static void notice_done(struct msrp_out *out, const struct msrp_result *result)
{
	struct notice *n = container_of(out, struct notice, out);

	session_settle(n->session);
	conclude(n, result->status == 200);
}

static bool send_in_session(struct notice *n, struct session *session,
			    struct span text)
{
	n->message = protect_message(session, text, NO_SPAN,
				     &(struct refusal){});
	if (!n->message)
		return false;
	n->session = session_get(session);
	message_prepare(n->message, &n->out);
	n->out.done = notice_done;
	endpoint_send(session, &n->out);
	return true;
}

static void try_again(int fd, short what, void *arg)
{
	retry = retry * 2 < RETRY_MAX ? retry * 2 : RETRY_MAX;
	dispositions_retry(NULL);
}

static void signalled(const struct refusal *r, void *arg)
{
	bool passing = r->code && (!r->status || r->status == 408 ||
				   r->status == 480 || r->status / 100 == 5);

	if (r->code)
		log_peer("a notification was not delivered: %s", r->text);
	else if (!retry_timer || !evtimer_pending(retry_timer, NULL))
		retry = RETRY_MIN;
	if (passing && !retry_timer)
		retry_timer = timer_new(try_again, NULL);
	if (passing && !evtimer_pending(retry_timer, NULL))
		timer_set(retry_timer, retry);
	conclude(arg, !passing);
}

/* Takes over @event. A program that is no stack gives no results. */
static bool send_by_signal(struct notice *n, json_t *event, struct span text)
{
	bool attached = stack_is_attached();

	if (!(attached ? stack_is_ready("signal") : control_wanted("signal")) ||
	    !signalling_put(event, text, &(struct refusal){})) {
		json_decref(event);
		return false;
	}
	if (attached) {
		signal_send(event, signalled, n);
		return true;
	}
	control_event("signal", event);
	if (n->entry)
		inbox_mark_told(n->entry, n->pays);
	notice_free(n);
	return true;
}

static bool transmit(const char *to, const char *group,
		     const struct sds_signal *about, uint8_t disposition,
		     struct notice *n)
{
	bool file = about->type == FD_SIGNALLING, ok;
	struct session *session = file ? NULL :
					 session_for(group ? group : to, true);
	struct buf text = {};

	notification_put(&text, about, disposition, config->id);
	if (session)
		ok = send_in_session(n, session, buf_view(&text));
	else
		ok = send_by_signal(n,
				    json_pack("{ss ss* ss ss}", "to", to,
					      "group", group, "service",
					      file ? "fd" : "sds", "kind",
					      "notification"),
				    buf_view(&text));
	if (!ok)
		notice_free(n);
	buf_free(&text);
	return ok;
}

bool disposition_send(const char *to, const char *group,
		      const struct sds_signal *about, uint8_t disposition)
{
	return transmit(to, group, about, disposition, notice_new(0, 0));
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
			 notice_new(e->id, due));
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
	struct notice *n = notice_new(entry, 0);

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
	if (retry_timer)
		event_free(retry_timer);
}
