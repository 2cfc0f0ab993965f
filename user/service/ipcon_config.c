// SPDX-License-Identifier: GPL-2.0-or-later
#include <stdlib.h>

#include "proto/text.h"
#include "service/config_file.h"

#define HOUR (3600 * 1000ULL)
#define DAY_MINUTES (24 * 60)
#define IPCON(member) .offset = offsetof(struct config, ipcon.member)
#define PEER(member) .offset = offsetof(struct peer, member)

static bool parse_address(struct config *c, const struct setting *s,
			  void *field, const char *value, struct refusal *r)
{
	union address address;

	if (!address_parse(span_of(value), 0, &address))
		return deny(r, "config", "%s must be an IP address", s->name);
	return setting_text(c, s, field, value, r);
}

static bool parse_ports(struct config *c, const struct setting *s, void *field,
			const char *value, struct refusal *r)
{
	struct span text = span_of(value);
	uint64_t first, last;

	if (!span_u64(span_trim(span_cut(&text, '-')), UINT16_MAX, &first) ||
	    !span_u64(span_trim(text), UINT16_MAX, &last) || !first ||
	    first > last)
		return deny(r, "config",
			    "ports must be a range, such as 20000-29999");
	*(struct port_range *)field = (struct port_range){ first, last };
	return true;
}

static SETTING_PARSER(parse_prefixes)
{
	struct prefix_list *list = field;

	for (struct span rest = span_of(value); rest.p;) {
		struct prefix_item *item = config_alloc(c, sizeof(*item));

		item->text = config_keep(c, span_trim(span_cut(&rest, ',')));
		if (!prefix_parse(item->text, &item->prefix))
			return deny(r, "config",
				    "%s must be like 10.0.0.0/24, fd00::1",
				    s->name);
		if (list->count++ == s->max)
			return deny(r, "config", "%s has more than %d items",
				    s->name, (int)s->max);
		*(list->last ? &list->last->next : &list->first) = item;
		list->last = item;
	}
	return true;
}

static SETTING_PARSER(parse_bar)
{
	struct span *key = config_alloc(c, sizeof(*key));

	*key = span_of(config_keep(c, span_of(value)));
	if (!text_is_uri(*key) && !span_is(*key, "*"))
		return deny(r, "config", "bar must be one URI, or *");
	map_add(field, key);
	return true;
}

static bool take_minutes(struct span text, unsigned int *result)
{
	uint64_t hours, minutes;

	text = span_trim(text);
	if (!span_u64(span_cut(&text, ':'), 24, &hours) || text.n != 2 ||
	    !span_u64(text, 59, &minutes))
		return false;
	*result = hours * 60 + minutes;
	return *result <= DAY_MINUTES;
}

SETTING_PARSER(setting_hours)
{
	struct span text = span_of(value), from = span_cut(&text, '-');
	struct hours *hours = field;

	if (!take_minutes(from, &hours->from) ||
	    !take_minutes(text, &hours->to) || hours->from == hours->to)
		return deny(r, "config", "%s must be like 06:00-22:00",
			    s->name);
	hours->from %= DAY_MINUTES;
	hours->to %= DAY_MINUTES;
	return true;
}

const struct setting ipcon_setting_list[] = {
	{ "dev", setting_device, IPCON(device) },
	{ "address", parse_address, IPCON(address) },
	{ "ports", parse_ports, IPCON(ports) },
	{ "encap", setting_choice, IPCON(encap), .choices = encap_names },
	{ "inner", parse_prefixes, IPCON(inner), .max = INNER_ADDRESSES_MAX,
	  .repeats = true },
	{ "bar", parse_bar, IPCON(barred), .repeats = true },
	{ "holdoff", setting_time, IPCON(holdoff), .max = 24 * HOUR },
	{},
};

const struct setting peer_setting_list[] = {
	{ "allow", parse_prefixes, PEER(allow), .max = MCDATA_PREFIXES_MAX,
	  .repeats = true },
	{ "on-demand", setting_bool, PEER(on_demand) },
	{ "time-limit", setting_time, PEER(limits.time), .max = LEG_TIME_MAX },
	{ "idle-timeout", setting_time, PEER(limits.idle),
	  .max = LEG_TIME_MAX },
	{ "tx-limit", setting_size, PEER(limits.tx), .max = INT64_MAX },
	{ "rx-limit", setting_size, PEER(limits.rx), .max = INT64_MAX },
	{},
};

void *peer_open(struct config *c, struct span name, struct refusal *r)
{
	struct peer *peer = config_alloc(c, sizeof(*peer));

	peer->next = c->ipcon.peer_list;
	c->ipcon.peer_list = peer;
	return section_add(c, &c->ipcon.peers, &peer->uri, name, r) ? peer :
								      NULL;
}

void ipcon_config_init(struct config *c)
{
	c->ipcon = (struct ipcon_settings){ .device = "mcd0",
					    .ports = { 20000, 29999 },
					    .encap = MCDATA_ENCAP_UDP,
					    .holdoff = HOUR };
}

static int compare_items(const void *left, const void *right)
{
	const struct prefix_item *a = left, *b = right;

	return addr_compare(&a->prefix.addr, &b->prefix.addr);
}

static bool list_prefixes(struct ipcon_settings *s, const struct peer *peer,
			  struct refusal *r)
{
	if (!peer->allow.count)
		return deny(r, "config", "[peer %s] needs allow", peer->uri.p);
	for (struct prefix_item *i = peer->allow.first; i; i = i->next) {
		if (prefix_has_host_bits(&i->prefix))
			return deny(
				r, "config",
				"[peer %s]: %s has bits set past its length",
				peer->uri.p, i->text);
		i->peer = peer;
		s->prefixes[s->prefix_count++] = *i;
	}
	return true;
}

/*
 * A prefix within another peer's would be that peer's to use whenever its own
 * had no session.
 */
bool ipcon_config_finish(struct config *c, struct refusal *r)
{
	struct ipcon_settings *s = &c->ipcon;
	size_t count = 0;

	for (const struct peer *peer = s->peer_list; peer; peer = peer->next)
		count += peer->allow.count;
	s->prefixes = config_alloc(c, count * sizeof(*s->prefixes));
	for (const struct peer *peer = s->peer_list; peer; peer = peer->next)
		if (!list_prefixes(s, peer, r))
			return false;
	qsort(s->prefixes, count, sizeof(*s->prefixes), compare_items);
	for (size_t i = 1; i < count; i++) {
		const struct prefix_item *a = &s->prefixes[i - 1], *b = a + 1;

		if (prefix_contains(&a->prefix, &b->prefix.addr))
			return deny(r, "config",
				    "%s of [peer %s] overlaps %s of [peer %s]",
				    a->text, a->peer->uri.p, b->text,
				    b->peer->uri.p);
	}
	return true;
}

const struct peer *peer_named(const char *name)
{
	return map_get(&config->ipcon.peers, span_of(name), struct peer, uri);
}

static int compare_address(const void *addr, const void *element)
{
	const struct prefix_item *item = element;

	return prefix_contains(&item->prefix, addr) ?
		       0 :
		       addr_compare(addr, &item->prefix.addr);
}

const struct peer *peer_owning(const struct mcdata_addr *addr)
{
	const struct prefix_item *item = bsearch(addr, config->ipcon.prefixes,
						 config->ipcon.prefix_count,
						 sizeof(*item),
						 compare_address);

	return item ? item->peer : NULL;
}
