// SPDX-License-Identifier: GPL-2.0-or-later
#include <sofia-sip/sip_header.h>
#include <stdlib.h>

#include "service/log.h"
#include "sip/identity.h"
#include "sip/loop.h"
#include "sip/registrar.h"
#include "sip/verdict.h"

struct binding {
	struct span identity;
	struct flow flow;
	struct timer expiry;
	char text[];
};

static struct map bindings;

static struct binding *find(const char *identity)
{
	return map_get(&bindings, span_of(identity), struct binding, identity);
}

static void binding_free(void *identity)
{
	struct binding *b = container_of(identity, struct binding, identity);

	flow_release(&b->flow);
	timer_stop(&b->expiry);
	free(b);
}

static void unbind(void *arg)
{
	struct binding *b = arg;

	log_at(LOG_INFO, "%s is no longer registered", b->text);
	map_del(&bindings, &b->identity);
	binding_free(&b->identity);
}

static void on_broken(struct flow *flow)
{
	unbind(container_of(flow, struct binding, flow));
}

static void bind_sender(const struct incoming *in, uint64_t seconds)
{
	tport_t *connection = nta_incoming_transport(agent, in->irq, NULL);
	struct binding *b = find(in->identity);

	if (!b) {
		size_t len = strlen(in->identity);

		b = xzalloc(sizeof(*b) + len + 1);
		b->identity = span_at(memcpy(b->text, in->identity, len), len);
		map_add(&bindings, &b->identity);
		log_at(LOG_INFO, "%s has registered", b->text);
	}
	flow_hold(&b->flow, connection, on_broken);
	tport_unref(connection);
	timer_set(&b->expiry, seconds * 1000, unbind, b);
}

void registrar_take(struct incoming *in, struct refusal *r)
{
	const sip_contact_t *contact = in->sip->sip_contact;
	uint64_t most = config->sip.register_expires / 1000, seconds;
	char *subject = identity_of_url(in->sip->sip_to->a_url);
	struct buf headers = {};
	char *uri;

	if (!in->direct)
		refuse(r, 403, 0, "register at the SIP core");
	else if (!subject || strcmp(subject, in->identity) != 0)
		refuse(r, 403, 0, "nobody can register for another");
	else if (!user_by_identity(in->identity))
		refuse(r, 403, 0, "%s is not a known user", in->identity);
	free(subject);
	if (r->code)
		return;
	seconds = sip_contact_expires(contact, in->sip->sip_expires, NULL, most,
				      0);
	seconds = seconds < most ? seconds : most;
	uri = contact ? identity_of_url(contact->m_url) : NULL;
	if (uri && seconds) {
		bind_sender(in, seconds);
		buf_printf(&headers,
			   "Contact: <%s;transport=tls>;expires=%ju\r\n", uri,
			   (uintmax_t)seconds);
	} else if (contact && find(in->identity)) {
		unbind(find(in->identity));
	}
	incoming_answer(in, 200, buf_cstr(&headers), NULL);
	buf_free(&headers);
	free(uri);
}

tport_t *registrar_find(const char *identity)
{
	const struct binding *b = find(identity);

	return b ? b->flow.connection : NULL;
}

void registrar_clear(void)
{
	map_clear(&bindings, binding_free);
}
