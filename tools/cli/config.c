// SPDX-License-Identifier: GPL-2.0-or-later
#include "config.h"

#include <stdlib.h>
#include <string.h>

#include "args.h"
#include "mbms.h"
#include "relay.h"
#include "tunnel.h"

typedef void (*read_fn)(struct cli *cli, struct config *config);

static const char *const nouns[] = {
	[OBJECT_MBMS] = "mbms",
	[OBJECT_TUNNEL] = "tunnel",
	[OBJECT_RELAY] = "relay",
	[OBJECT_LEG] = NULL,
};

const char *object_noun(const struct object *object)
{
	return nouns[object->kind == OBJECT_LEG ? OBJECT_RELAY : object->kind];
}

void object_print(struct cli *cli, const struct object *object)
{
	switch (object->kind) {
	case OBJECT_MBMS:
		mbms_print_words(cli, &object->mbms);
		break;
	case OBJECT_TUNNEL:
		tunnel_print_words(cli, &object->tunnel);
		break;
	case OBJECT_RELAY:
		relay_print_words(cli, &object->relay);
		break;
	case OBJECT_LEG:
		fprintf(cli->out, " %s leg", object->name);
		leg_print(cli, &object->leg);
	}
}

int prefix_compare(const void *a, const void *b)
{
	const struct mcdata_prefix *x = a, *y = b;
	int order = x->addr.family - y->addr.family;

	if (!order)
		order = memcmp(x->addr.octets, y->addr.octets,
			       sizeof(x->addr.octets));
	return order ? order : x->len - y->len;
}

static char *copy_string(const char *string)
{
	return string ? xmemdup(string, strlen(string) + 1) : NULL;
}

static struct object *add_object(struct config *config, enum object_kind kind,
				 const char *name, const char *owner)
{
	struct object *object;

	config->objects = xgrow(config->objects, config->count,
				sizeof(*object));
	object = &config->objects[config->count++];
	*object = (struct object){
		.kind = kind,
		.name = copy_string(name),
		.owner = copy_string(owner),
	};
	return object;
}

static int add_mbms(const struct mcdata_mbms *mbms, void *config)
{
	struct object *o = add_object(config, OBJECT_MBMS, mbms->name,
				      mbms->owner);

	o->n_keys = mbms->n_keys;
	o->mbms = *mbms;
	o->mbms.name = o->name;
	o->mbms.owner = o->owner;
	o->mbms.keys = NULL;
	o->mbms.n_keys = 0;
	o->mbms.stats = NULL;
	mbms_complete(&o->mbms);
	return 0;
}

static int add_tunnel(const struct mcdata_tunnel *tunnel, void *config)
{
	struct object *o = add_object(config, OBJECT_TUNNEL, tunnel->name,
				      tunnel->owner);

	o->allow = xmemdup(tunnel->allow, tunnel->n_allow * sizeof(*o->allow));
	qsort(o->allow, tunnel->n_allow, sizeof(*o->allow), prefix_compare);
	o->tunnel = *tunnel;
	o->tunnel.name = o->name;
	o->tunnel.owner = o->owner;
	o->tunnel.allow = o->allow;
	leg_complete(&o->tunnel.leg);
	return 0;
}

static int add_relay(const struct mcdata_relay *relay, void *config)
{
	struct object *o = add_object(config, OBJECT_RELAY, relay->name,
				      relay->owner);

	o->legs = xmemdup(relay->legs, relay->n_legs * sizeof(*o->legs));
	for (uint32_t i = 0; i < relay->n_legs; i++)
		leg_complete(&o->legs[i]);
	o->feed = copy_string(relay->feed);
	o->relay = *relay;
	o->relay.name = o->name;
	o->relay.owner = o->owner;
	o->relay.feed = o->feed;
	o->relay.legs = o->legs;
	o->relay.has.persist = true;
	return 0;
}

static int compare_names(const void *a, const void *b)
{
	const struct object *x = a, *y = b;

	return x->kind != y->kind ? (int)x->kind - (int)y->kind :
				    strcmp(x->name, y->name);
}

static void sort(struct config *config)
{
	if (config->count)
		qsort(config->objects, config->count, sizeof(*config->objects),
		      compare_names);
}

struct object *config_find(const struct config *config, enum object_kind kind,
			   const char *name)
{
	struct object key;

	key.kind = kind;
	key.name = (char *)name;
	if (!config->count)
		return NULL;
	return bsearch(&key, config->objects, config->count, sizeof(key),
		       compare_names);
}

bool config_from_kernel(struct cli *cli, struct config *config)
{
	int err = mcdata_mbms_dump(cli->kernel, NULL, add_mbms, config);

	if (!err)
		err = mcdata_tunnel_dump(cli->kernel, NULL, add_tunnel, config);
	if (!err)
		err = mcdata_relay_dump(cli->kernel, NULL, add_relay, config);
	sort(config);
	return cli_result(cli, err, NULL, NULL);
}

static void read_mbms(struct cli *cli, struct config *config)
{
	struct mcdata_mbms mbms;

	mbms_parse_add(cli, &mbms);
	if (mbms_misfit(&mbms))
		cli_fail(cli, "\"%s\" does not suit this kind of subchannel",
			 mbms_misfit(&mbms));
	if (cli_parsed(cli))
		add_mbms(&mbms, config);
}

static void read_tunnel(struct cli *cli, struct config *config)
{
	struct tunnel_words words;

	tunnel_parse_add(cli, &words);
	if (cli_parsed(cli))
		add_tunnel(&words.tunnel, config);
}

static void read_relay(struct cli *cli, struct config *config)
{
	struct relay_words words;

	relay_parse_add(cli, &words);
	if (relay_is_short(&words.relay) && !words.relay.has.persist)
		cli_fail(
			cli,
			"a relay needs two ends, legs or feed, or \"persist\"");
	if (cli_parsed(cli)) {
		add_relay(&words.relay, config);
		config->objects[config->count - 1].leg_lines = words.lines;
	} else {
		free(words.lines);
	}
	free(words.legs);
}

static void read_object(struct cli *cli, struct config *config)
{
	static const read_fn readers[] = {
		[OBJECT_MBMS] = read_mbms,
		[OBJECT_TUNNEL] = read_tunnel,
		[OBJECT_RELAY] = read_relay,
	};
	unsigned int line = cli->line;
	size_t kind = 0;

	while (nouns[kind] && !args_accept(cli, nouns[kind]))
		kind++;
	if (!nouns[kind]) {
		args_next(cli);
		args_wrong_word(cli, nouns);
		return;
	}
	if (kind == OBJECT_MBMS && args_accept(cli, "key"))
		cli_usage(
			cli,
			"apply leaves keys alone; add them with \"mcdata batch\"");
	args_expect(cli, "add");
	readers[kind](cli, config);
	if (cli->status)
		return;
	config->objects[config->count - 1].line = line;
	if (config->objects[config->count - 1].owner)
		cli_usage(
			cli,
			"\"owner\" has no place here: apply manages only objects that have none");
}

bool config_from_script(struct cli *cli, struct config *config,
			struct script *script)
{
	while (script_next(cli, script))
		read_object(cli, config);
	cli->line = 0;
	/* A save that failed leaves an empty file, which must not wipe a host. */
	if (!config->count && !script->has_version)
		cli_fail(
			cli,
			"the file is empty; to delete everything, apply one that says \"version %d\"",
			SCRIPT_VERSION);
	sort(config);
	return !cli->status;
}

void config_print(struct cli *cli, const struct config *config)
{
	fprintf(cli->out,
		"# For \"mcdata apply\". Keys and devices are not saved.\nversion %d\n",
		SCRIPT_VERSION);
	for (size_t i = 0; i < config->count; i++) {
		const struct object *object = &config->objects[i];

		if (object->owner)
			continue;
		fprintf(cli->out, "%s add", object_noun(object));
		object_print(cli, object);
		fputc('\n', cli->out);
	}
}

void config_free(struct config *config)
{
	for (size_t i = 0; i < config->count; i++) {
		struct object *object = &config->objects[i];

		free(object->name);
		free(object->owner);
		free(object->allow);
		free(object->legs);
		free(object->leg_lines);
		free(object->feed);
	}
	free(config->objects);
	*config = (struct config){};
}
