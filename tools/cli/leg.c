// SPDX-License-Identifier: GPL-2.0-or-later
#include "leg.h"

#include <string.h>

#include "args.h"
#include "output.h"
#include "value.h"

#define FIELD_OBJECT struct mcdata_leg

static bool is_local(const struct field *field)
{
	return field->offset == offsetof(struct mcdata_leg, local);
}

static void parse_endpoint(struct cli *cli, const struct field *field,
			   void *object)
{
	const char *word = args_value(cli, "an address");
	struct mcdata_leg *leg = object;
	struct mcdata_addr addr;
	uint16_t port;

	if (!word)
		return;
	if (!value_endpoint(word, &addr, &port)) {
		args_bad_value(
			cli,
			"an IPv4 or IPv6 address, or for UDP ADDR:PORT or [ADDR]:PORT");
	} else if (is_local(field)) {
		MCDATA_SET(leg, local, addr);
		leg->has.local_port = port;
		leg->local_port = port;
	} else {
		MCDATA_SET(leg, remote, addr);
		leg->has.remote_port = port;
		leg->remote_port = port;
	}
}

static void print_endpoint(struct cli *cli, const struct field *field,
			   const void *object)
{
	const struct mcdata_leg *leg = object;
	char text[VALUE_SIZE];

	if (is_local(field))
		format_endpoint(text, &leg->local, leg->local_port);
	else
		format_endpoint(text, &leg->remote, leg->remote_port);
	fprintf(cli->out, " %s %s", field->name, text);
}

static const struct field_type endpoint = { parse_endpoint, print_endpoint,
					    field_json_address };

static void parse_sport(struct cli *cli, const struct field *field,
			void *object)
{
	const char *word = args_value(cli, "a port or \"any\"");
	uint64_t port = 0;

	if (word && !args_is(word, "any") &&
	    (!value_number(word, &port) || port > UINT16_MAX))
		args_bad_value(cli, "a port or \"any\"");
	field_put(field, object, port);
}

static void print_sport(struct cli *cli, const struct field *field,
			const void *object)
{
	if (field_get(field, object))
		field_print_number(cli, field, object);
	else
		fprintf(cli->out, " %s any", field->name);
}

static const struct field_type sport = { parse_sport, print_sport,
					 field_json_number };

static void parse_key(struct cli *cli, const struct field *field, void *object)
{
	const char *word = args_value(cli, "a GRE key");
	uint64_t key = 0;

	if (word && !value_gre_key(word, &key))
		args_bad_value(cli, "a GRE key from 0 to %u", UINT32_MAX);
	field_put(field, object, key);
}

static void print_key(struct cli *cli, const struct field *field,
		      const void *object)
{
	const struct mcdata_leg *leg = object;

	if (leg->ikey != leg->okey)
		field_print_number(cli, field, object);
	else if (field->offset == offsetof(struct mcdata_leg, ikey))
		fprintf(cli->out, " key %u", leg->ikey);
}

static const struct field_type one_key = { parse_key, print_key,
					   field_json_number };

static void parse_keys(struct cli *cli, const struct field *field, void *object)
{
	struct mcdata_leg *leg = object;

	if (leg->has.okey)
		cli_usage(cli,
			  "\"key\" repeats or contradicts an earlier word");
	parse_key(cli, field, leg);
	MCDATA_SET(leg, okey, leg->ikey);
}

static const struct field_type both_keys = { .parse = parse_keys };

static void parse_priority(struct cli *cli, const struct field *field,
			   void *object)
{
	const char *word = args_value(cli, "a priority");
	uint64_t value = 0;

	if (word && !args_is(word, "none") && !value_priority(word, &value))
		args_bad_value(cli, "a number, or a class such as 1:10");
	field_put(field, object, value);
}

static void print_priority(struct cli *cli, const struct field *field,
			   const void *object)
{
	uint32_t value = field_get(field, object);

	if (value > UINT16_MAX)
		fprintf(cli->out, " priority %x:%x", value >> 16,
			value & 0xffff);
	else
		field_print_number(cli, field, object);
}

static const struct field_type priority = { parse_priority, print_priority,
					    field_json_number };

static void parse_dscp(struct cli *cli, const struct field *field, void *object)
{
	struct mcdata_leg *leg = object;

	if (leg->has.dscp_inherit)
		cli_usage(cli,
			  "\"dscp\" repeats or contradicts an earlier word");
	if (args_accept(cli, "inherit"))
		MCDATA_SET(leg, dscp_inherit, 1);
	else
		field_parse_dscp(cli, field, leg);
}

static void print_dscp(struct cli *cli, const struct field *field,
		       const void *object)
{
	const struct mcdata_leg *leg = object;

	if (leg->dscp_inherit)
		fputs(" dscp inherit", cli->out);
	else
		field_print_number(cli, field, leg);
}

static const struct field_type dscp = { parse_dscp, print_dscp,
					field_json_number };

static void parse_mtu(struct cli *cli, const struct field *field, void *object)
{
	const char *word = args_value(cli, "a number");
	uint64_t value = 0;

	if (word && !args_is(word, "none") &&
	    (!value_number(word, &value) || value > UINT16_MAX ||
	     (value && value < MCDATA_MTU_MIN)))
		args_bad_value(cli, "a number from %d to %d, or none",
			       MCDATA_MTU_MIN, UINT16_MAX);
	field_put(field, object, value);
}

static const struct field_type mtu = { parse_mtu, field_print_number,
				       field_json_number };

static const char *const encaps[] = { "gre", "udp", NULL };
static const char *const proto_types[] = { "zero", "ethertype", NULL };
static const char *const dfs[] = { "inherit", "never", NULL };
static const char *const downlinks[] = { "unicast", "mbms", NULL };

const struct field leg_fields[] = {
	{ FIELD("id", id, field_number), .flags = FIELD_FIXED, .min = 1 },
	{ FIELD("encap", encap, field_choice), .flags = FIELD_FIXED,
	  .choices = encaps },
	{ FIELD("local", local, endpoint) },
	{ FIELD("local-port", local_port, field_number), .flags = FIELD_PART },
	{ FIELD("remote", remote, endpoint) },
	/* Alone, a new remote-port could take remote-sport along. */
	{ FIELD("remote-port", remote_port, field_number),
	  .flags = FIELD_PART | FIELD_WITH_NEXT },
	{ FIELD("remote-sport", remote_sport, sport) },
	{ FIELD("key", ikey, both_keys), .flags = FIELD_ALIAS },
	{ FIELD("ikey", ikey, one_key) },
	{ FIELD("okey", okey, one_key) },
	{ FIELD("seq", seq, field_on) },
	{ FIELD("noseq", seq, field_off), .flags = FIELD_ALIAS },
	{ FIELD("proto-type", proto_type, field_choice),
	  .choices = proto_types },
	{ FIELD("link", link, field_link) },
	{ FIELD("mark", mark, field_mark) },
	{ FIELD("priority", priority, priority) },
	{ FIELD("dscp", dscp, dscp), .flags = FIELD_WITH_NEXT },
	{ FIELD("dscp-inherit", dscp_inherit, field_on), .flags = FIELD_PART },
	{ FIELD("df", df, field_choice), .choices = dfs },
	{ FIELD("mtu", mtu, mtu) },
	{ FIELD("rx-limit", rx_limit, field_size) },
	{ FIELD("tx-limit", tx_limit, field_size) },
	{ FIELD("time-limit", time_limit, field_time) },
	{ FIELD("idle-timeout", idle_timeout, field_time) },
	{ FIELD("downlink", downlink, field_choice), .choices = downlinks },
	{ FIELD("age", age, field_time), .flags = FIELD_STATE },
	{ FIELD("idle", idle, field_time), .flags = FIELD_STATE },
	{},
};

void leg_require(struct cli *cli, const struct mcdata_leg *leg)
{
	if (!leg->has.local || !leg->has.remote)
		cli_usage(cli, "a leg needs \"%s ADDR\"",
			  leg->has.local ? "remote" : "local");
	else if (leg->encap == MCDATA_ENCAP_UDP) {
		if (!leg->has.local_port || !leg->has.remote_port)
			cli_usage(
				cli,
				"with \"encap udp\", local and remote need a port: ADDR:PORT or [ADDR]:PORT");
	} else if (leg->has.local_port || leg->has.remote_port) {
		cli_usage(cli, "a port needs \"encap udp\"");
	} else if (!leg->has.ikey || !leg->has.okey) {
		cli_usage(cli, "a leg needs \"key N\", or \"ikey N okey N\"");
	}
}

/* What the kernel assumes for a leg like @leg. */
static void get_defaults(const struct mcdata_leg *leg, struct mcdata_leg *def)
{
	bool udp = leg->encap == MCDATA_ENCAP_UDP;

	*def = (struct mcdata_leg){ .remote_sport = leg->remote_port };
	memset(&def->has, true, offsetof(struct mcdata_leg, has.spare));
	def->has.id = false;
	def->has.local = false;
	def->has.remote = false;
	def->has.ikey = udp;
	def->has.okey = udp;
	if (udp)
		def->proto_type = MCDATA_PROTO_TYPE_ETHERTYPE;
}

void leg_complete(struct mcdata_leg *leg)
{
	struct mcdata_leg defaults;

	get_defaults(leg, &defaults);
	fields_fill(leg_fields, leg, &defaults);
	if (leg->dscp_inherit)
		leg->dscp = 0;
	leg->stats = NULL;
}

void leg_strip(struct mcdata_leg *leg)
{
	struct mcdata_leg defaults;

	get_defaults(leg, &defaults);
	fields_strip(leg_fields, leg, &defaults);
}

bool leg_is_empty(const struct mcdata_leg *leg)
{
	return !memchr(&leg->has, true, sizeof(leg->has));
}

void leg_print(struct cli *cli, const struct mcdata_leg *leg)
{
	struct mcdata_leg defaults;

	get_defaults(leg, &defaults);
	fields_print(cli, leg_fields, leg, &defaults);
}

void leg_print_state(struct cli *cli, const struct mcdata_leg *leg)
{
	fields_print_state(cli, leg_fields, leg);
	if (leg->stats)
		output_stats(cli, leg->stats);
}

json_t *leg_json(struct cli *cli, const struct mcdata_leg *leg)
{
	json_t *json = json_object();

	fields_json(cli, leg_fields, leg, json);
	if (leg->stats)
		output_json_set(json, "stats", output_stats_json(leg->stats));
	return json;
}
