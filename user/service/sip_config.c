// SPDX-License-Identifier: GPL-2.0-or-later
#include "service/config_file.h"

#define SIP_PORT 5060
#define SIPS_PORT 5061
#define DAY (24 * 3600 * 1000ULL)
#define SIP(member) .offset = offsetof(struct config, sip.member)

const char *const hop_transport_names[] = { "udp", "tcp", "tls", NULL };

static bool take_transport(struct span word, struct hop *hop)
{
	for (int i = 0; hop_transport_names[i]; i++) {
		if (span_is(word, hop_transport_names[i])) {
			hop->transport = i;
			return true;
		}
	}
	return false;
}

/* HOST or HOST:PORT, with brackets around an IPv6 address. */
static bool take_authority(struct config *c, struct span text, struct hop *hop)
{
	struct span host;
	uint64_t port;

	if (span_skip(&text, "[")) {
		host = span_cut(&text, ']');
		if (!text.p || (text.n && !span_skip(&text, ":")))
			return false;
		if (!text.n)
			text = NO_SPAN;
	} else {
		host = span_cut(&text, ':');
	}
	if (text.p) {
		if (!span_u64(text, UINT16_MAX, &port))
			return false;
		hop->port = port;
	}
	hop->host = config_keep(c, host);
	return host_valid(hop->host);
}

static uint16_t usual_port(const struct hop *hop)
{
	return hop->transport == HOP_TLS ? SIPS_PORT : SIP_PORT;
}

static SETTING_PARSER(parse_listen)
{
	struct span text = span_of(value);
	union address address;
	struct hop hop = {};
	bool known = take_transport(span_cut(&text, ':'), &hop);

	hop.port = usual_port(&hop);
	if (!known || !text.p || !take_authority(c, text, &hop) ||
	    !address_parse(span_of(hop.host), 0, &address))
		return deny(
			r, "config",
			"listen must be like udp:192.0.2.1:5060 or tls:[2001:db8::1]:5061");
	if (c->sip.listen_count == SIP_LISTEN_MAX)
		return deny(r, "config", "listen is set more than %d times",
			    SIP_LISTEN_MAX);
	c->sip.listen[c->sip.listen_count++] = hop;
	return true;
}

static SETTING_PARSER(parse_hop)
{
	struct span rest = span_of(value), authority;
	bool secure = span_skip(&rest, "sips:");
	bool ok = secure || span_skip(&rest, "sip:");
	struct hop *hop = field;

	authority = span_cut(&rest, ';');
	if (rest.p)
		ok = ok && span_skip(&rest, "transport=") &&
		     take_transport(rest, hop) &&
		     !(secure && hop->transport == HOP_UDP);
	if (secure)
		hop->transport = HOP_TLS;
	hop->port = usual_port(hop);
	return (ok && take_authority(c, authority, hop) && hop->port) ||
	       deny(r, "config",
		    "%s must be like sip:192.0.2.1:5060 or sip:core.example.org;transport=tls",
		    s->name);
}

static SETTING_PARSER(parse_trust)
{
	struct trust *trust = config_alloc(c, sizeof(*trust));
	struct span length = span_of(value), host = span_cut(&length, '/');
	struct hop hop = {};
	uint64_t bits;
	bool numeric = address_parse(host, 0, &trust->address);
	bool ok = numeric || take_authority(c, host, &hop);

	if (ok && !numeric)
		numeric = address_parse(span_of(hop.host), hop.port,
					&trust->address);
	bits = trust->address.any.sa_family == AF_INET ? 32 : 128;
	if (!ok || (!numeric && (hop.port || length.p)) ||
	    (length.p && (!span_u64(length, bits, &bits) || !bits)))
		return deny(
			r, "config",
			"trust must be like 192.0.2.1, 192.0.2.1:5060, 192.0.2.0/28 or core.example.org");
	trust->name = numeric ? NULL : hop.host;
	trust->prefix_len = bits;
	trust->next = c->sip.trusted;
	c->sip.trusted = trust;
	return true;
}

static SETTING_PARSER(parse_register)
{
	bool yes;

	if (!setting_bool(c, s, &yes, value, r))
		return false;
	c->sip.registers = yes;
	return true;
}

static SETTING_PARSER(parse_alias_user)
{
	struct alias_user **last = field;

	while (*last)
		last = &(*last)->next;
	*last = config_alloc(c, sizeof(**last));
	return setting_uri(c, s, &(*last)->user, value, r);
}

SETTING_PARSER(setting_public_id)
{
	struct span *id = field;

	if (!setting_uri(c, s, &id->p, value, r))
		return false;
	id->n = strlen(value);
	return map_add(&c->sip.public_ids, id) ||
	       deny(r, "config", "another user has this public-id");
}

const struct setting sip_setting_list[] = {
	{ "listen", parse_listen, .repeats = true },
	{ "proxy", parse_hop, SIP(proxy) },
	{ "server", setting_uri, SIP(server) },
	{ "server-address", parse_hop, SIP(server_address) },
	{ "controlling", setting_uri, SIP(controlling) },
	{ "trust", parse_trust, .repeats = true },
	{ "public-id", setting_uri, SIP(public_id) },
	{ "user", setting_login, SIP(user) },
	{ "password", setting_text, SIP(password) },
	{ "register", parse_register, SIP(registers) },
	{ "alias", setting_uri, SIP(alias) },
	{ "certificate", setting_text, SIP(certificate) },
	{ "private-key", setting_text, SIP(private_key) },
	{ "ca-file", setting_text, SIP(ca_file) },
	{ "upload-csk", setting_bool, SIP(upload_csk) },
	{ "max-message-size", setting_size, SIP(max_message_size), 0, 32768 },
	{ "max-pending", setting_count, SIP(max_pending), 1, 1000000 },
	{ "session-expires", setting_time, SIP(session_expires), 1000, DAY },
	{ "min-session-expires", setting_time, SIP(min_session_expires), 1000,
	  DAY },
	{ "register-expires", setting_time, SIP(register_expires), 1000, DAY },
	{ "ping-interval", setting_time, SIP(ping_interval), 0, DAY },
	{ "t1", setting_time, SIP(t1), 10, 10000 },
	{},
};

const struct setting alias_setting_list[] = {
	{ "user", parse_alias_user, offsetof(struct alias, users),
	  .repeats = true },
	{},
};

const struct setting server_setting_list[] = {
	{ "address", parse_hop, .offset = offsetof(struct server, address) },
	{},
};

void *alias_open(struct config *c, struct span name, struct refusal *r)
{
	struct alias *alias = config_alloc(c, sizeof(*alias));

	return section_add(c, &c->sip.aliases, &alias->uri, name, r) ? alias :
								       NULL;
}

void *server_open(struct config *c, struct span name, struct refusal *r)
{
	struct server *server = config_alloc(c, sizeof(*server));

	return section_add(c, &c->sip.servers, &server->uri, name, r) ? server :
									NULL;
}

void sip_config_init(struct config *c)
{
	c->sip = (struct sip_settings){
		.registers = -1,
		.max_message_size = 1000,
		.max_pending = 20000,
		.session_expires = 1800000,
		.min_session_expires = 90000,
		.register_expires = 300000,
		.ping_interval = 10000,
		.t1 = 500,
	};
}

static void fill_in(struct config *c)
{
	struct sip_settings *sip = &c->sip;

	if (!sip->public_id)
		sip->public_id = c->id;
	if (sip->registers < 0)
		sip->registers = c->roles == ROLE_CLIENT || sip->password;
	if (!sip->certificate) {
		sip->certificate = c->certificate;
		sip->private_key = c->private_key;
	}
	if (!sip->private_key)
		sip->private_key = sip->certificate;
	if (!sip->ca_file)
		sip->ca_file = c->ca_file;
	if (!c->mbms.server && c->mbms.device && c->roles == ROLE_CLIENT)
		c->mbms.server = sip->server;
	if (!c->keys.server)
		c->keys.server = sip->server;
}

bool sip_config_finish(struct config *c, struct refusal *r)
{
	const struct sip_settings *sip = &c->sip;

	if (sip->private_key && !sip->certificate)
		return deny(r, "config",
			    "[sip] private-key needs a certificate");
	fill_in(c);
	if (sip->proxy.host && sip->server_address.host)
		return deny(r, "config",
			    "[sip] takes proxy or server-address, not both");
	if (sip->server_address.host &&
	    sip->server_address.transport != HOP_TLS)
		return deny(
			r, "config",
			"server-address needs ;transport=tls: with no SIP core, only certificates say who is who");
	if (sip->session_expires < sip->min_session_expires)
		return deny(r, "config",
			    "session-expires is below min-session-expires");
	return true;
}
