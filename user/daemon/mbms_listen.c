// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * What a client listens to. Announcements, keys, control messages and the
 * radio only change what is known; listening_review() then acts on it.
 */
#include <stdlib.h>

#include "daemon/control.h"
#include "daemon/key_store.h"
#include "daemon/loop.h"
#include "daemon/mbms_client.h"
#include "proto/mbms_sdp.h"
#include "proto/secret.h"

#define MAPPINGS_MAX 256
#define REVIEWS_PER_TIMEOUT 10

/* An announced bearer. With a GPMS it has a general purpose subchannel. */
struct heard {
	struct mbms_announcement announcement;
	struct channel control;
	struct mbms_key mscck;
	char *mikey; /* that the MSCCK came in, or NULL */
	int64_t stamp;
	bool bad_radio, suspending;
	bool reported;

	LIST_ENTRY(heard) entry;
};

struct mapping {
	char *group;
	struct tmgi tmgi;
	struct heard *via; /* whose subchannel the Map came on */
	uint64_t mapped_at;
	struct mbms_address address;
	struct channel media;
	bool ended, reported;

	LIST_ENTRY(mapping) entry;
};

static LIST_HEAD(, heard) bearers;
static LIST_HEAD(, mapping) mappings;
static size_t bearer_count, mapping_count;
static struct event *reviewer;
/* What the subchannels were made with */
static char *device, *server;

static struct heard *heard_find(const struct tmgi *tmgi)
{
	struct heard *h = LIST_FIRST(&bearers);

	while (h && !tmgi_equal(&h->announcement.tmgi, tmgi))
		h = LIST_NEXT(h, entry);
	return h;
}

static void send_usage(const struct mbms_usage *usage)
{
	struct buf xml = {};

	mbms_usage_put(&xml, usage);
	mbms_emit(server, NULL, buf_view(&xml), NO_SPAN, NO_SPAN);
	buf_free(&xml);
}

/* With no @group it is about the general purpose subchannel. */
static void report(bool *reported, bool listening, const struct tmgi *tmgi,
		   char *group)
{
	enum mbms_flag flag = listening ? FLAG_TRUE : FLAG_FALSE;

	if (*reported == listening)
		return;
	*reported = listening;
	send_usage(&(struct mbms_usage){
		.statuses = { { listening,
				group ? FLAG_ABSENT : flag,
				{ group },
				!!group,
				{ { *tmgi }, 1 } } },
		.status_count = 1,
	});
}

static void on_media(struct channel *channel, struct span datagram)
{
	receive_frame(container_of(channel, struct mapping, media)->group,
		      datagram);
}

static struct mapping *mapping_find(struct span group)
{
	struct mapping *m = LIST_FIRST(&mappings);

	while (m && !span_eq(group, span_of(m->group)))
		m = LIST_NEXT(m, entry);
	return m;
}

static void take_map(struct heard *via, const struct mbms_control *message)
{
	struct mapping *m = mapping_find(message->group);

	if (!heard_find(message->tmgis) ||
	    (!m && mapping_count == MAPPINGS_MAX))
		return;
	if (!m) {
		m = xzalloc(sizeof(*m));
		m->group = span_dup(message->group);
		m->media.receive = on_media;
		LIST_INSERT_HEAD(&mappings, m, entry);
		mapping_count++;
	}
	if (!tmgi_equal(&m->tmgi, message->tmgis))
		m->reported = false;
	if (!m->reported || m->ended ||
	    !mbms_address_equal(&m->address, &message->address))
		listening_review_soon();
	m->tmgi = message->tmgis[0];
	m->address = message->address;
	m->via = via;
	m->mapped_at = now_ms();
	m->ended = false;
}

static void end_mapping(struct mapping *m)
{
	m->ended = true;
	listening_review_soon();
}

static void take_unmap(const struct mbms_control *message)
{
	struct mapping *m = mapping_find(message->group);

	if (m && (!message->has_subchannel ||
		  (tmgi_equal(&m->tmgi, message->tmgis) &&
		   mbms_address_equal(&m->address, &message->address))))
		end_mapping(m);
}

/* Without an SSRC it cannot have come under SRTCP. */
static void take_announcement(const struct heard *via,
			      const struct mbms_control *message)
{
	struct mapping *m;

	if (!via->mscck.key.id || !message->has_ssrc ||
	    message->monitoring != MONITORING_OFF)
		return;
	LIST_FOREACH(m, &mappings, entry) {
		if (tmgi_equal(&m->tmgi, message->tmgis))
			end_mapping(m);
	}
}

static void on_control(struct channel *channel, struct span datagram)
{
	struct heard *via = container_of(channel, struct heard, control);
	struct mbms_control message;

	while (mbms_control_next(&datagram, &message)) {
		if (message.subtype == MBMS_MAP) {
			take_map(via, &message);
		} else if (message.subtype == MBMS_UNMAP) {
			take_unmap(&message);
		} else if (message.subtype == MBMS_ANNOUNCEMENT) {
			take_announcement(via, &message);
		} else {
			json_t *event = json_object();

			json_put_text(event, "group", message.group);
			control_event("mbms-paging", event);
		}
	}
}

/* Under @key; or plain, if there is none and the configuration allows that. */
static void tune(struct channel *channel, bool wanted,
		 const struct mbms_key *key)
{
	channel->device = device;
	channel_check(channel);
	if (wanted && (key || config->mbms.allow_plain))
		channel_set(channel, key);
	else
		channel_close(channel);
}

static void review_bearer(struct heard *h)
{
	const struct mbms_key *key = h->mscck.key.id ? &h->mscck : NULL;

	tune(&h->control,
	     h->announcement.gpms && !h->bad_radio &&
		     key_is_active(h->mscck.activation, h->mscck.expiry),
	     key);
	report(&h->reported, h->control.up, &h->announcement.tmgi, NULL);
}

static bool has_session(const char *group)
{
	struct session *session;

	TAILQ_FOREACH(session, &sessions, entry) {
		if (session->group && !strcmp(session->group, group))
			return true;
	}
	return false;
}

/* It outlasts its sessions, so that the next short one finds it ready. */
static void review_mapping(struct mapping *m)
{
	const struct heard *h = heard_find(&m->tmgi);
	bool over = m->ended || !h || h->bad_radio || !m->via->control.up ||
		    now_ms() - m->mapped_at >= config->mbms.map_timeout;

	if (!mbms_address_equal(&m->media.address, &m->address))
		channel_close(&m->media);
	m->media.address = m->address;
	tune(&m->media, !over && (m->reported || has_session(m->group)),
	     musik_for(m->group));
	report(&m->reported, m->media.up, &m->tmgi, m->group);
	if (!over)
		return;
	LIST_REMOVE(m, entry);
	mapping_count--;
	free(m->group);
	free(m);
}

static void review_mappings(void)
{
	for (struct mapping *m = LIST_FIRST(&mappings), *next; m; m = next) {
		next = LIST_NEXT(m, entry);
		review_mapping(m);
	}
}

static void heard_free(struct heard *h)
{
	h->bad_radio = true;
	review_bearer(h);
	review_mappings();
	LIST_REMOVE(h, entry);
	bearer_count--;
	free(h->mikey);
	secret_free(h);
}

static void forget_all(void)
{
	for (struct heard *h = LIST_FIRST(&bearers), *next; h; h = next) {
		next = LIST_NEXT(h, entry);
		heard_free(h);
	}
	musiks_clear();
	free(device);
	free(server);
	device = NULL;
	server = NULL;
}

void listening_review(void)
{
	struct heard *h;

	if (!span_eq(span_of(device), span_of(config->mbms.device)) ||
	    !span_eq(span_of(server), span_of(config->mbms.server))) {
		forget_all();
		device = xstrdup(config->mbms.device);
		server = xstrdup(config->mbms.server);
	}
	LIST_FOREACH(h, &bearers, entry)
		review_bearer(h);
	review_mappings();
	if (bearer_count)
		timer_set(reviewer,
			  config->mbms.map_timeout / REVIEWS_PER_TIMEOUT);
}

static void on_review(int fd, short what, void *arg)
{
	listening_review();
}

void listening_review_soon(void)
{
	if (bearer_count)
		event_active(reviewer, EV_TIMEOUT, 0);
}

void listening_stop(void)
{
	forget_all();
	if (reviewer)
		event_free(reviewer);
	reviewer = NULL;
}

/* The announcement that has the general purpose subchannel, or NULL. */
static const struct mbms_announcement *
with_gpms(const struct mbms_announcement *from, const struct mbms_usage *usage)
{
	for (; from < usage->announcements + usage->announcement_count;
	     from++) {
		if (from->gpms && from->area_count)
			return from;
	}
	return NULL;
}

static bool read_sdp(const struct mbms_bodies *bodies, struct mbms_sdp *sdp,
		     struct heard **old, struct refusal *r)
{
	const struct mbms_usage *usage = bodies->usage;
	const struct mbms_announcement *a = with_gpms(usage->announcements,
						      usage);
	size_t added = 0;
	const char *error;

	*sdp = (struct mbms_sdp){};
	*old = a ? heard_find(&a->tmgi) : NULL;
	for (size_t i = 0; i < usage->announcement_count; i++) {
		if (usage->announcements[i].rohc)
			return deny(r, "bad-sdp",
				    "header compression is not supported");
		added += !heard_find(&usage->announcements[i].tmgi);
	}
	if (bearer_count + added > BEARERS_MAX)
		return deny(r, "limit", "over %d bearers are announced",
			    BEARERS_MAX);
	if (!a)
		return true;
	if (with_gpms(a + 1, usage))
		return deny(r, "bad-sdp",
			    "only one bearer of an announcement may have GPMS");
	error = mbms_sdp_parse(bodies->sdp, a->gpms, sdp);
	if (error)
		return deny(r, "bad-sdp", "%s", error);
	return sdp->mikey.p || config->mbms.allow_plain ||
	       deny(r, "bad-sdp",
		    "the announcement has no MSCCK, which needs allow-plain");
}

/* An update repeats the SDP, however old its key message has become. */
static bool is_repeated(const struct heard *old, const struct mbms_sdp *sdp)
{
	return old && old->mikey && span_eq(span_of(old->mikey), sdp->mikey);
}

bool listening_check(const struct mbms_bodies *bodies, struct span *mikey,
		     struct refusal *r)
{
	struct mbms_sdp sdp;
	struct heard *old;
	bool good = read_sdp(bodies, &sdp, &old, r);

	*mikey = is_repeated(old, &sdp) ? NO_SPAN : sdp.mikey;
	return good;
}

static void set_control(struct heard *h, const struct mbms_sdp *sdp,
			const struct mikey_key *mscck)
{
	if (!mbms_address_equal(&h->control.address, &sdp->address))
		channel_close(&h->control);
	h->control.address = sdp->address;
	if (is_repeated(h, sdp))
		return;
	mbms_key_clear(&h->mscck);
	free(h->mikey);
	h->mikey = span_dup(sdp->mikey);
	if (mscck)
		h->stamp = key_stamp(mscck);
	if (mscck && !mscck->parameters.revoked)
		mbms_key_set(&h->mscck, mscck);
}

/* The server may have started again, so it is told everything again. */
static struct heard *store(const struct mbms_announcement *a)
{
	struct heard *h = heard_find(&a->tmgi);
	struct mapping *m;

	if (!h) {
		h = xzalloc(sizeof(*h));
		h->control.control = true;
		h->control.receive = on_control;
		LIST_INSERT_HEAD(&bearers, h, entry);
		bearer_count++;
	}
	h->announcement = *a;
	h->reported &= !h->control.up;
	LIST_FOREACH(m, &mappings, entry) {
		if (tmgi_equal(&m->tmgi, &a->tmgi))
			m->reported = false;
	}
	return h;
}

bool listening_announce(const struct mbms_bodies *bodies,
			const struct mikey_key *mscck, struct refusal *r)
{
	const struct mbms_usage *usage = bodies->usage;
	struct mbms_sdp sdp;
	struct heard *h;

	LIST_FOREACH(h, &bearers, entry) {
		if (mscck && mscck->parameters.revoked &&
		    h->mscck.key.id == mscck->key.id)
			mbms_key_clear(&h->mscck);
	}
	if (!read_sdp(bodies, &sdp, &h, r))
		return false;
	if (mscck && h && key_stamp(mscck) < h->stamp)
		return deny(r, "bad-key", "a later MSCCK has come already");
	/* It was a repeat when it came, so its key message was not opened. */
	if (sdp.mikey.p && !mscck && !is_repeated(h, &sdp))
		return deny(r, "bad-key",
			    "a later announcement has come already");
	if (!reviewer)
		reviewer = timer_new(on_review, NULL);
	for (size_t i = 0; i < usage->announcement_count; i++) {
		const struct mbms_announcement *a = &usage->announcements[i];

		h = a->area_count ? store(a) : heard_find(&a->tmgi);
		if (h && !a->area_count)
			heard_free(h);
		else if (h && a->gpms)
			set_control(h, &sdp, mscck);
	}
	return true;
}

bool listening_radio(const struct tmgi *tmgi, enum radio radio,
		     struct refusal *r)
{
	bool suspending = radio == RADIO_SUSPENDING;
	struct heard *h = heard_find(tmgi);

	if (!h)
		return deny(r, "not-found", "bearer %s is not announced",
			    tmgi_format(tmgi).text);
	if (radio == RADIO_GOOD || radio == RADIO_BAD)
		h->bad_radio = radio == RADIO_BAD;
	if (suspending != h->suspending && !h->bad_radio &&
	    h->announcement.report_suspension != FLAG_FALSE)
		send_usage(&(struct mbms_usage){
			.suspension = { .suspending = suspending ? FLAG_TRUE :
								   FLAG_FALSE,
					.suspended = { { *tmgi }, 1 } },
		});
	h->suspending = suspending;
	listening_review();
	return true;
}

json_t *listening_json(void)
{
	json_t *list = json_array();
	struct mapping *m;
	struct heard *h;

	LIST_FOREACH(h, &bearers, entry) {
		const struct tmgi *tmgi = &h->announcement.tmgi;
		json_t *groups = json_array();

		LIST_FOREACH(m, &mappings, entry) {
			if (tmgi_equal(&m->tmgi, tmgi))
				json_array_append_new(
					groups,
					json_pack("{s:s,s:b,s:o*}", "group",
						  m->group, "listening",
						  m->media.up, "musik",
						  mbms_key_json(musik_for(
							  m->group))));
		}
		json_array_append_new(list,
				      json_pack("{s:s,s:b,s:o*,s:o}", "tmgi",
						tmgi_format(tmgi).text, "up",
						h->control.up, "mscck",
						mbms_key_json(&h->mscck),
						"groups", groups));
	}
	return list;
}
