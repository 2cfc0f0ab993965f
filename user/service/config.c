// SPDX-License-Identifier: GPL-2.0-or-later
/* The settings, their defaults, and the rules between them. */
#include <grp.h>
#include <net/if.h>
#include <stdlib.h>

#include "common/paths.h"
#include "proto/msrp.h"
#include "proto/msrp_uri.h"
#include "proto/text.h"
#include "service/address.h"
#include "service/config_file.h"

#define DAY (24 * 3600 * 1000ULL)
#define HUGE MSRP_POSITION_MAX
#define AT(member) .offset = offsetof(struct config, member)
#define IN(type, member) .offset = offsetof(struct type, member)

struct allocation {
	struct allocation *next;
	size_t size;
	char data[];
};

struct config *config;

const char *const role_names[] = { "client", "participating", "controlling",
				   NULL };
const char *const transport_names[] = { "tls", "tcp", NULL };
const char *const encap_names
	[] = { [MCDATA_ENCAP_GRE] = "gre", [MCDATA_ENCAP_UDP] = "udp", NULL };
/* From LOG_ERR on. */
static const char *const level_names[] = { "error", "warning", "notice",
					   "info",  "debug",   NULL };

void *config_alloc(struct config *c, size_t size)
{
	struct allocation *a = xzalloc(sizeof(*a) + size);

	a->next = c->allocations;
	a->size = size;
	c->allocations = a;
	return a->data;
}

const char *config_keep(struct config *c, struct span text)
{
	char *copy = config_alloc(c, text.n + 1);

	return text.p ? memcpy(copy, text.p, text.n) : copy;
}

static struct span keep_span(struct config *c, struct span text)
{
	return span_at(config_keep(c, text), text.n);
}

static bool parse_roles(struct config *c, const struct setting *s, void *field,
			const char *value, struct refusal *r)
{
	for (struct span list = span_of(value); list.n;) {
		struct span item = span_trim(span_cut(&list, ','));

		while (item.n) {
			int role;

			if (!setting_choice(c, s, &role,
					    config_keep(c, span_word(&item)),
					    r))
				return false;
			c->roles |= 1U << role;
		}
	}
	return true;
}

bool setting_uri(struct config *c, const struct setting *s, void *field,
		 const char *value, struct refusal *r)
{
	if (!text_is_uri(span_of(value)))
		return deny(r, "config",
			    "%s must be a URI, such as sip:a@example.org",
			    s->name);
	return setting_text(c, s, field, value, r);
}

static bool parse_listen(struct config *c, const struct setting *s, void *field,
			 const char *value, struct refusal *r)
{
	union address address;

	if (!address_parse_with_port(value, &address))
		return deny(r, "config",
			    "listen must be like 192.0.2.1:2855 or [::]:2855");
	return setting_text(c, s, field, value, r);
}

static bool parse_host(struct config *c, const struct setting *s, void *field,
		       const char *value, struct refusal *r)
{
	if (!host_valid(value))
		return deny(
			r, "config",
			"%s must be an IP address or a host name, with no port",
			s->name);
	return setting_text(c, s, field, value, r);
}

bool setting_device(struct config *c, const struct setting *s, void *field,
		    const char *value, struct refusal *r)
{
	if (strlen(value) >= IFNAMSIZ || !span_made_of(span_of(value), "-_."))
		return deny(
			r, "config",
			"dev must be a name of at most 15 letters and digits");
	return setting_text(c, s, field, value, r);
}

static bool parse_unix_group(struct config *c, const struct setting *s,
			     void *field, const char *value, struct refusal *r)
{
	if (!getgrnam(value))
		return deny(r, "config", "this system has no group \"%s\"",
			    value);
	return setting_text(c, s, field, value, r);
}

static bool parse_relay_uri(struct config *c, const struct setting *s,
			    void *field, const char *value, struct refusal *r)
{
	struct msrp_uri uri;

	if (!msrp_uri_parse(span_of(value), &uri))
		return deny(
			r, "config",
			"uri must be like msrps://relay.example.org:2855;tcp");
	return setting_text(c, s, field, value, r);
}

bool setting_login(struct config *c, const struct setting *s, void *field,
		   const char *value, struct refusal *r)
{
	if (strlen(value) > 255 || !span_made_of(span_of(value), "-_.@:+"))
		return deny(r, "config",
			    "%s may have letters, digits and any of -_.@:+",
			    s->name);
	return setting_text(c, s, field, value, r);
}

static bool parse_relay_user(struct config *c, const struct setting *s,
			     void *field, const char *value, struct refusal *r)
{
	struct span *name = field;

	if (!setting_login(c, s, &name->p, value, r))
		return false;
	name->n = strlen(value);
	return map_add(&c->relay_users, name) ||
	       deny(r, "config", "another user has this relay-user");
}

static bool parse_member(struct config *c, const struct setting *s, void *field,
			 const char *value, struct refusal *r)
{
	static const struct setting size = { "max-request", .max = HUGE };
	struct member *member = config_alloc(c, sizeof(*member));
	struct span words = span_of(value);

	member->uri = keep_span(c, span_word(&words));
	member->max_request = NO_LIMIT;
	if (!text_is_uri(member->uri) ||
	    member->uri.p[member->uri.n - 1] == ',')
		return deny(
			r, "config",
			"member must be one URI, such as sip:a@example.org");
	while (words.n) {
		struct span word = span_word(&words);

		if (span_is(word, "receive-only"))
			member->receive_only = true;
		else if (!span_skip(&word, "max-request="))
			return deny(
				r, "config",
				"only receive-only and max-request=SIZE may follow a member");
		else if (!setting_size(c, &size, &member->max_request,
				       config_keep(c, word), r))
			return false;
	}
	return map_add(field, &member->uri) ||
	       deny(r, "config", "%s is a member already", member->uri.p);
}

bool section_add(struct config *c, struct map *map, struct span *key,
		 struct span name, struct refusal *r)
{
	if (!text_is_uri(name) && !(map == &c->users && span_is(name, "*")))
		return deny(
			r, "config",
			"the section needs a URI, as in [user sip:a@example.org]");
	*key = keep_span(c, name);
	return map_add(map, key) ||
	       deny(r, "config", "%s has a section already", key->p);
}

static void *open_user(struct config *c, struct span name, struct refusal *r)
{
	struct user *user = config_alloc(c, sizeof(*user));

	*user = (struct user){ .may_transmit = true,
			       .allow_ipcon = true,
			       .max_one_to_one = NO_LIMIT };
	return section_add(c, &c->users, &user->uri, name, r) ? user : NULL;
}

static void *open_group(struct config *c, struct span name, struct refusal *r)
{
	struct group_profile *group = config_alloc(c, sizeof(*group));

	*group = (struct group_profile){
		.allow_sds = true,
		.allow_fd = true,
		.max_sds = NO_LIMIT,
		.max_file = NO_LIMIT,
		.next = c->group_list,
	};
	c->group_list = group;
	return section_add(c, &c->groups, &group->uri, name, r) ? group : NULL;
}

static const struct setting daemon_settings[] = {
	{ "role", parse_roles, .choices = role_names, .repeats = true },
	{ "id", setting_uri, AT(id) },
	{ "listen", parse_listen, AT(listen) },
	{ "address", parse_host, AT(address) },
	{ "socket", setting_text, AT(socket) },
	{ "socket-group", parse_unix_group, AT(socket_group) },
	{ "state-dir", setting_text, AT(state_dir) },
	{ "download-dir", setting_text, AT(download_dir) },
	{ "certificate", setting_text, AT(certificate) },
	{ "private-key", setting_text, AT(private_key) },
	{ "ca-file", setting_text, AT(ca_file) },
	{ "allow-plaintext", setting_bool, AT(allow_plaintext) },
	{ "transport", setting_choice, AT(transport),
	  .choices = transport_names },
	{ "success-reports", setting_bool, AT(success_reports) },
	{ "log-level", setting_choice, AT(log_level), .choices = level_names },
	{},
};

static const struct setting limit_settings[] = {
	{ "max-sds-size", setting_size, AT(max_sds), .max = HUGE },
	{ "max-file-size", setting_size, AT(max_file), .max = HUGE },
	{ "max-message-size", setting_size, AT(max_message), 1024, 16 << 20 },
	{ "max-inbox-size", setting_size, AT(max_inbox), 64 << 10, 1ULL << 40 },
	{ "queue-size", setting_size, AT(queue_size), 16 << 10, 1 << 30 },
	{ "window", setting_size, AT(window), 1024, 64 << 20 },
	{ "chunk-size", setting_size, AT(chunk_size), 64, 1 << 20 },
	{ "relay-chunk-size", setting_size, AT(relay_chunk_size), 64, 1 << 20 },
	{ "timeout", setting_time, AT(timeout), 100, DAY },
	{ "report-timeout", setting_time, AT(report_timeout), 100, DAY },
	{ "setup-timeout", setting_time, AT(setup_timeout), 100, DAY },
	{ "read-delay", setting_time, AT(read_delay), 0, 60000 },
	{ "max-sessions", setting_count, AT(max_sessions), 1, 10000000 },
	{ "max-connections", setting_count, AT(max_connections), 1, 10000000 },
	{},
};

static const struct setting user_settings[] = {
	{ "allow-transmit-data", setting_bool, IN(user, may_transmit) },
	{ "max-data-1to1", setting_size, IN(user, max_one_to_one),
	  .max = HUGE },
	{ "allow-ipcon", setting_bool, IN(user, allow_ipcon) },
	{ "ipcon-time-limit", setting_time, IN(user, ip_limits.time),
	  .max = LEG_TIME_MAX },
	{ "ipcon-tx-limit", setting_size, IN(user, ip_limits.tx), .max = HUGE },
	{ "ipcon-rx-limit", setting_size, IN(user, ip_limits.rx), .max = HUGE },
	{ "ipcon-hours", setting_hours, IN(user, ip_hours) },
	{ "relay-user", parse_relay_user, IN(user, relay_user) },
	{ "relay-password", setting_text, IN(user, relay_password) },
	{ "public-id", setting_public_id, IN(user, public_id) },
	{ "participating", setting_uri, IN(user, participating) },
	{},
};

static const struct setting group_settings[] = {
	{ "member", parse_member, IN(group_profile, members), .repeats = true },
	{ "controlling", setting_uri, IN(group_profile, controlling) },
	{ "allow-sds", setting_bool, IN(group_profile, allow_sds) },
	{ "allow-fd", setting_bool, IN(group_profile, allow_fd) },
	{ "max-sds-size", setting_size, IN(group_profile, max_sds),
	  .max = HUGE },
	{ "max-file-size", setting_size, IN(group_profile, max_file),
	  .max = HUGE },
	{},
};

static const struct setting relay_settings[] = {
	{ "uri", parse_relay_uri, AT(relay.uri) },
	{ "user", setting_login, AT(relay.user) },
	{ "password", setting_text, AT(relay.password) },
	{},
};

const struct section config_sections[] = {
	{ .name = "daemon", .settings = daemon_settings },
	{ .name = "limits", .settings = limit_settings },
	{ .name = "user", .settings = user_settings, .open = open_user },
	{ .name = "group", .settings = group_settings, .open = open_group },
	{ .name = "relay", .settings = relay_settings },
	{ .name = "ipcon", .settings = ipcon_setting_list },
	{ .name = "peer", .settings = peer_setting_list, .open = peer_open },
	{ .name = "keys", .settings = key_setting_list },
	{ .name = "mbms", .settings = mbms_setting_list },
	{ .name = "bearer",
	  .settings = bearer_setting_list,
	  .open = bearer_settings_open },
	{ .name = "sip", .settings = sip_setting_list },
	{ .name = "alias", .settings = alias_setting_list, .open = alias_open },
	{ .name = "server",
	  .settings = server_setting_list,
	  .open = server_open },
	{},
};

struct config *config_new(void)
{
	struct config *c = xmalloc(sizeof(*c));

	*c = (struct config){
		.success_reports = true,
		.log_level = 3,
		.max_sds = NO_LIMIT,
		.max_file = 64ULL << 30,
		.max_message = 4 << 20,
		.max_inbox = 1 << 30,
		.queue_size = 8 << 20,
		.window = 1 << 20,
		.chunk_size = 32 << 10,
		.relay_chunk_size = 8 << 10,
		.timeout = 30000,
		.report_timeout = 120000,
		.setup_timeout = 180000,
		.read_delay = 120,
		.max_sessions = 100000,
		.max_connections = 100000,
	};
	key_config_init(c);
	sip_config_init(c);
	ipcon_config_init(c);
	return c;
}

static void freed_later(void *key)
{
}

void config_free(struct config *c)
{
	if (!c)
		return;
	for (struct group_profile *group = c->group_list; group;
	     group = group->next)
		map_clear(&group->members, freed_later);
	map_clear(&c->users, freed_later);
	map_clear(&c->relay_users, freed_later);
	map_clear(&c->groups, freed_later);
	map_clear(&c->ipcon.barred, freed_later);
	map_clear(&c->ipcon.peers, freed_later);
	map_clear(&c->sip.aliases, freed_later);
	map_clear(&c->sip.servers, freed_later);
	map_clear(&c->sip.public_ids, freed_later);
	for (struct allocation *a; (a = c->allocations); free(a)) {
		c->allocations = a->next;
		explicit_bzero(a->data, a->size);
	}
	free(c);
}

static void fill_in(struct config *c)
{
	char path[PATH_MAX];

	if (!c->state_dir) {
		default_state_dir(path);
		c->state_dir = config_keep(c, span_of(path));
	}
	if (!c->socket) {
		default_control_socket(path);
		c->socket = config_keep(c, span_of(path));
	}
	if (!c->download_dir) {
		char *dir = xprintf("%s/files", c->state_dir);

		c->download_dir = config_keep(c, span_of(dir));
		free(dir);
	}
	if (!c->private_key)
		c->private_key = c->certificate;
}

bool config_finish(struct config *c, struct refusal *r)
{
	bool plain_relay = c->relay.uri &&
			   !strncasecmp(c->relay.uri, "msrp:", 5);

	fill_in(c);
	if (!c->roles)
		return deny(
			r, "config",
			"no role: set [daemon] role, or mcdatad's --role, to client, participating or controlling");
	if ((c->roles & ROLE_CLIENT) && c->roles != ROLE_CLIENT)
		return deny(r, "config",
			    "a client cannot have a server's role too");
	if (c->roles == ROLE_CLIENT && !c->id)
		return deny(
			r, "config",
			"a client needs its user's ID: set [daemon] id, or mcdatad's --id, to sip:NAME@DOMAIN");
	if (c->private_key && !c->certificate)
		return deny(r, "config", "private-key needs a certificate");
	if ((c->transport == TRANSPORT_TCP || plain_relay) &&
	    !c->allow_plaintext)
		return deny(r, "config", "%s needs --allow-plaintext",
			    plain_relay ? "a relay without TLS" :
					  "transport = tcp");
	if (!c->relay.uri != !c->relay.user ||
	    !c->relay.uri != !c->relay.password)
		return deny(r, "config",
			    "[relay] needs uri, user and password");
	if (c->queue_size < 4 * c->window)
		return deny(
			r, "config",
			"queue-size must be at least four times the window");
	return ipcon_config_finish(c, r) && sip_config_finish(c, r) &&
	       key_config_finish(c, r);
}

const char *config_needs_restart(const struct config *a, const struct config *b)
{
	const char *const fixed[][3] = {
		{ "id", a->id, b->id },
		{ "listen", a->listen, b->listen },
		{ "socket", a->socket, b->socket },
		{ "socket-group", a->socket_group, b->socket_group },
		{ "state-dir", a->state_dir, b->state_dir },
		{ "download-dir", a->download_dir, b->download_dir },
		{ "[relay] uri", a->relay.uri, b->relay.uri },
		{ "[ipcon] dev", a->ipcon.device, b->ipcon.device },
	};

	for (size_t i = 0; i < ARRAY_SIZE(fixed); i++)
		if (!span_eq(span_of(fixed[i][1]), span_of(fixed[i][2])))
			return fixed[i][0];
	return a->roles != b->roles ? "role" : NULL;
}
