// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Each dialog is kept by mcdatad, as the context of its session, so that it
 * outlives this process. The context is one line: our name, a version, and the
 * fields below, with one blank before each.
 */
#include <sofia-sip/sip_header.h>
#include <sofia-sip/sip_tag.h>
#include <stdlib.h>

#include "service/log.h"
#include "sip/role.h"

#define CONTEXT_MAX 8192
#define CONTEXT_OWNER "mcdata-sipd "
#define CONTEXT_START CONTEXT_OWNER "1"
/* The context has a CSeq above any that we have used, and is seldom written. */
#define CSEQ_BLOCK 1000
#define CSEQ_MARGIN 100
#define CSEQ_MAX 0x7fffffff

#define AT(member) offsetof(struct context, member)

enum {
	DIALLED = 1,
	IS_FOCUS = 2,
	FOLLOWS_ROUTE = 4,
	TAKES_UPDATE = 8,
	REFRESHES = 16,
};

struct context {
	const char *party, *call_id, *local, *local_tag, *remote, *remote_tag;
	const char *route, *target, *focus, *alias;
	uint64_t cseq, interval, transport, flags;
};

/* A number has a largest value, and a text has none. */
static const struct field {
	size_t offset;
	uint64_t max;
} fields[] = {
	{ AT(party), 0 },
	{ AT(call_id), 0 },
	{ AT(local), 0 },
	{ AT(local_tag), 0 },
	{ AT(remote), 0 },
	{ AT(remote_tag), 0 },
	{ AT(route), 0 },
	{ AT(target), 0 },
	{ AT(focus), 0 },
	{ AT(alias), 0 },
	{ AT(cseq), CSEQ_MAX - CSEQ_BLOCK },
	{ AT(interval), INTERVAL_MAX },
	{ AT(transport), HOP_TLS },
	{ AT(flags), UINT32_MAX },
};

/* NULL if a peer's header has a blank, is too long or is not UTF-8. */
static json_t *context_write(const struct context *c)
{
	struct buf line = {};
	bool fits = true;
	json_t *text;

	buf_str(&line, CONTEXT_START);
	for (size_t i = 0; i < ARRAY_SIZE(fields); i++) {
		const void *at = (const char *)c + fields[i].offset;

		buf_byte(&line, ' ');
		if (fields[i].max) {
			buf_u64(&line, *(const uint64_t *)at);
		} else {
			buf_str(&line, *(char *const *)at);
			fits &= !strchr(*(char *const *)at, ' ');
		}
	}
	text = fits && line.n <= CONTEXT_MAX ? json_text(buf_view(&line)) :
					       NULL;
	buf_free(&line);
	return text;
}

/* Cuts @line up, and points into it. */
static bool context_read(char *line, struct context *c)
{
	if (strncmp(line, CONTEXT_START " ", sizeof(CONTEXT_START)) != 0)
		return false;
	line += sizeof(CONTEXT_START);
	for (size_t i = 0; i < ARRAY_SIZE(fields); i++) {
		void *at = (char *)c + fields[i].offset;
		const char *word = strsep(&line, " ");

		if (!word || (fields[i].max &&
			      !span_u64(span_of(word), fields[i].max, at)))
			return false;
		if (!fields[i].max)
			*(const char **)at = word;
	}
	return true;
}

static void put_url(struct buf *out, const url_t *url)
{
	char *text = must(url_as_string(NULL, url));

	buf_printf(out, "%s<%s>", out->n ? "," : "", text);
	free(text);
}

json_t *dialog_context(struct dialog *d)
{
	const char *remote_tag = nta_leg_get_rtag(d->leg);
	struct buf route = {}, target = {};
	const sip_contact_t *contact;
	const sip_route_t *hop;
	struct context c;
	json_t *object;

	nta_leg_get_route(d->leg, &hop, &contact);
	for (; hop; hop = hop->r_next)
		put_url(&route, hop->r_url);
	if (contact)
		put_url(&target, contact->m_url);
	d->saved_cseq = nta_leg_get_seq(d->leg) + CSEQ_BLOCK;
	c = (struct context){
		.party = d->party,
		.call_id = d->call_id,
		.local = d->local,
		.local_tag = nta_leg_get_tag(d->leg),
		.remote = d->remote,
		.remote_tag = remote_tag ? remote_tag : "",
		.route = buf_cstr(&route),
		.target = buf_cstr(&target),
		.focus = d->focus,
		.alias = d->alias ? d->alias : "",
		.cseq = d->saved_cseq,
		.interval = d->interval,
		.transport = d->transport,
		.flags = d->dialled * DIALLED | d->is_focus * IS_FOCUS |
			 d->follows_route * FOLLOWS_ROUTE |
			 d->takes_update * TAKES_UPDATE |
			 d->refreshes * REFRESHES,
	};
	object = context_write(&c);
	buf_free(&route);
	buf_free(&target);
	return object;
}

json_t *dialog_context_or_end(struct dialog *d)
{
	json_t *context = dialog_context(d);

	if (!context)
		dialog_end_because(
			d, 400,
			"the dialog's headers are too long, or not text");
	return context;
}

static void dialog_save(struct dialog *d)
{
	media_tell("annotate", json_pack("{s:s,s:o}", "session", d->session.p,
					 "context", dialog_context(d)));
}

bool dialog_retarget(struct dialog *d, const sip_contact_t *contact)
{
	const sip_contact_t *known = NULL;

	nta_leg_get_route(d->leg, NULL, &known);
	if (!contact || (known && !url_cmp_all(known->m_url, contact->m_url)))
		return false;
	nta_leg_client_reroute(d->leg, NULL, contact, false);
	dialog_save(d);
	return true;
}

void dialog_reserve_cseq(struct dialog *d)
{
	if (nta_leg_get_seq(d->leg) + CSEQ_MARGIN > d->saved_cseq)
		dialog_save(d);
}

static nta_leg_t *restore_leg(const struct context *c)
{
	su_home_t *home = must(su_home_new(sizeof(*home)));
	nta_leg_t *leg =
		nta_leg_tcreate(agent, NULL, NULL,
				SIPTAG_CALL_ID_STR(c->call_id),
				SIPTAG_FROM_STR(su_sprintf(home, "<%s>;tag=%s",
							   c->local,
							   c->local_tag)),
				SIPTAG_TO_STR(su_sprintf(home, "<%s>%s%s",
							 c->remote,
							 *c->remote_tag ?
								 ";tag=" :
								 "",
							 c->remote_tag)),
				SIPTAG_CSEQ_STR(su_sprintf(home, "%d",
							   (int)c->cseq)),
				TAG_END());

	nta_leg_server_route(leg,
			     *c->route ? sip_record_route_make(home, c->route) :
					 NULL,
			     *c->target ? sip_contact_make(home, c->target) :
					  NULL);
	su_home_unref(home);
	return leg;
}

static struct dialog *restore(const json_t *session, const struct context *c)
{
	const struct service *service =
		service_by_name(member_text(session, "service"));
	struct dialog *d;
	nta_leg_t *leg;

	if (!service || !c->cseq || !c->interval || !uri_fits(c->party) ||
	    !span_made_of(span_of(c->focus), ""))
		return NULL;
	leg = restore_leg(c);
	if (!leg)
		return NULL;
	d = dialog_new(service, c->party, member_text(session, "peer"),
		       member_text(session, "group"));
	d->leg = leg;
	nta_leg_bind(leg, dialog_serve, (nta_leg_magic_t *)d);
	d->call_id = xstrdup(c->call_id);
	d->local = xstrdup(c->local);
	d->remote = xstrdup(c->remote);
	snprintf(d->focus, sizeof(d->focus), "%s", c->focus);
	d->alias = *c->alias ? xstrdup(c->alias) : NULL;
	d->interval = c->interval;
	d->transport = c->transport;
	d->dialled = c->flags & DIALLED;
	d->is_focus = c->flags & IS_FOCUS;
	d->follows_route = c->flags & FOLLOWS_ROUTE;
	d->takes_update = c->flags & TAKES_UPDATE;
	d->refreshes = c->flags & REFRESHES;
	d->established = true;
	dialog_attach(d, session);
	return d;
}

/* Nobody else would ever end it. */
static void give_up(const char *session)
{
	const struct refusal why = { .text = "its dialog cannot be read" };

	log_at(LOG_WARNING, "session %s must end: %s", session, why.text);
	session_release(session, &why);
}

struct dialog *dialog_restore(const json_t *session)
{
	char *line = xstrdup(member_text(session, "context"));
	struct dialog *d = NULL;
	struct context c = {};

	if (line && member_text(session, "session") && context_read(line, &c))
		d = restore(session, &c);
	if (!d && line && !strncmp(line, CONTEXT_OWNER, strlen(CONTEXT_OWNER)))
		give_up(member_text(session, "session"));
	free(line);
	return d;
}
