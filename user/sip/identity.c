// SPDX-License-Identifier: GPL-2.0-or-later
#include <sofia-sip/msg_addr.h>
#include <sofia-sip/sip_extra.h>
#include <sofia-sip/su_strlst.h>
#include <stdlib.h>
#include <uuid/uuid.h>

#include "service/policy.h"
#include "sip/envelope.h"
#include "sip/hops.h"
#include "sip/identity.h"
#include "sip/verdict.h"

#define URL_SIZE 256

/* Where a request came from. */
struct source {
	const sip_t *sip;
	union address address;
	const su_strlst_t *names; /* of a certificate that has been verified */
};

static void source_of(nta_incoming_t *irq, struct source *source)
{
	tport_t *connection = nta_incoming_transport(agent, irq, NULL);
	msg_t *msg = nta_incoming_getrequest(irq);
	socklen_t len = sizeof(source->address);

	*source = (struct source){ .sip = sip_object(msg) };
	msg_get_address(msg, (void *)&source->address, &len);
	if (tport_has_tls(connection) && tport_is_verified(connection))
		source->names = tport_delivered_from_subjects(connection, msg);
	tport_unref(connection);
	msg_destroy(msg);
}

static bool certifies(const struct source *source, const char *uri)
{
	for (size_t i = 0; i < su_strlst_len(source->names); i++)
		if (!strcmp(su_strlst_item(source->names, i), uri))
			return true;
	return false;
}

static bool certifies_host(const struct source *source, const char *host)
{
	for (size_t i = 0; i < su_strlst_len(source->names); i++)
		if (!strcasecmp(su_strlst_item(source->names, i), host))
			return true;
	return false;
}

static const uint8_t *octets_of(const union address *a)
{
	return a->any.sa_family == AF_INET ? (const uint8_t *)&a->v4.sin_addr :
					     a->v6.sin6_addr.s6_addr;
}

static bool covers(const struct trust *trust, const union address *address)
{
	const uint8_t *a = octets_of(&trust->address), *b = octets_of(address);
	unsigned int whole = trust->prefix_len / 8,
		     rest = trust->prefix_len % 8;
	uint16_t port = address_port(&trust->address);

	return address->any.sa_family == trust->address.any.sa_family &&
	       (!port || port == address_port(address)) &&
	       !memcmp(a, b, whole) &&
	       (!rest || !((a[whole] ^ b[whole]) >> (8 - rest)));
}

static bool is_trusted(const struct source *source)
{
	const struct hop *outbound = hop_outbound(config);

	for (const struct trust *t = config->sip.trusted; t; t = t->next)
		if (t->name ? certifies_host(source, t->name) :
			      covers(t, &source->address))
			return true;
	if (config->sip.trusted || !outbound->host)
		return false;
	return outbound->transport == HOP_TLS ?
		       certifies_host(source, outbound->host) :
		       hop_is_at(outbound, &source->address);
}

char *identity_of_url(const url_t *url)
{
	url_t bare = *url;
	char text[URL_SIZE];
	issize_t len;

	bare.url_params = NULL;
	bare.url_headers = NULL;
	len = url_e(text, sizeof(text), &bare);
	if (len <= 0 || (size_t)len >= sizeof(text) || !uri_fits(text))
		return NULL;
	return xstrdup(text);
}

/* A proxy may assert a telephone number too, and put it first. */
char *identity_asserted(const sip_t *sip)
{
	const sip_p_asserted_identity_t *id = sip_p_asserted_identity(sip);

	if (id && id->paid_next && id->paid_url->url_type == url_tel)
		id = id->paid_next;
	return id ? identity_of_url(id->paid_url) : NULL;
}

char *identity_of_sender(nta_incoming_t *irq, bool *direct, struct refusal *r)
{
	struct source source;
	char *identity;

	source_of(irq, &source);
	*direct = !is_trusted(&source);
	if (!*direct) {
		identity = identity_asserted(source.sip);
		if (!identity)
			refuse(r, 403, 0, "the proxy asserts no identity");
		return identity;
	}
	if (!source.names || is_client()) {
		char text[ADDRESS_SIZE];

		refuse(r, 403, 0, "%s is not a trusted proxy",
		       address_text(&source.address, text));
		return NULL;
	}
	identity = identity_of_url(source.sip->sip_from->a_url);
	if (identity && certifies(&source, identity))
		return identity;
	free(identity);
	refuse(r, 403, 0, "the certificate is not for the URI in From");
	return NULL;
}

bool identity_matches(nta_incoming_t *irq, const char *party)
{
	struct source source;
	char *identity;
	bool matches;

	source_of(irq, &source);
	if (!is_trusted(&source))
		return certifies(&source, party);
	/* Within a dialog, a proxy need not assert anything. */
	identity = identity_asserted(source.sip);
	matches = !identity || !strcmp(identity, party) || is_server(identity);
	free(identity);
	return matches;
}

bool is_server(const char *identity)
{
	struct span uri = span_of(identity);

	return span_eq(uri, span_of(is_client() ? config->sip.server :
						  config->sip.controlling)) ||
	       map_find(&config->sip.servers, uri);
}

const struct user *user_find(const char *id)
{
	static const struct user anybody;

	return config->users.root ? user_profile(id) : &anybody;
}

const char *user_by_identity(const char *identity)
{
	const struct user *user = map_get(&config->sip.public_ids,
					  span_of(identity), struct user,
					  public_id);
	const char *id = user ? user->uri.p : identity;

	/* An MCData ID that has a public identity is not one itself. */
	if (!user) {
		user = user_find(identity);
		if (!user || user->public_id.p)
			return NULL;
	}
	return (config->roles & ROLE_PARTICIPATING) && !user->participating &&
			       !is_server(identity) &&
			       strcmp(identity, config->id) != 0 ?
		       id :
		       NULL;
}

const char *identity_of_user(const char *id)
{
	const struct user *user = user_find(id);

	return user && user->public_id.p ? user->public_id.p : id;
}

const char *identity_instance(void)
{
	static char urn[sizeof("urn:uuid:") + UUID_STR_LEN] = "urn:uuid:";
	uuid_t id;

	uuid_generate_sha1(id, *uuid_get_template("url"), config->id,
			   strlen(config->id));
	uuid_unparse_lower(id, urn + strlen("urn:uuid:"));
	return urn;
}
