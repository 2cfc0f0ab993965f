/* SPDX-License-Identifier: GPL-2.0-or-later */
/* A whole configuration in memory, from a file or from the kernel. */
#ifndef CLI_CONFIG_H
#define CLI_CONFIG_H

#include "script.h"

/* In the order of a saved file, where a feed comes before its relay */
enum object_kind {
	OBJECT_MBMS,
	OBJECT_TUNNEL,
	OBJECT_RELAY,
	OBJECT_LEG, /* of the relay @name; only in a plan */
};

/* Every setting is spelt out, and prefixes are sorted. There is no state. */
struct object {
	enum object_kind kind;
	unsigned int line; /* 0 if it is from the kernel */
	char *name, *owner;
	/* The arrays and the string that the structure below points to */
	struct mcdata_prefix *allow;
	struct mcdata_leg *legs;
	unsigned int *leg_lines;
	char *feed;
	uint32_t n_keys;
	union {
		struct mcdata_mbms mbms;
		struct mcdata_tunnel tunnel;
		struct mcdata_relay relay;
		struct mcdata_leg leg;
	};
};

struct config {
	struct object *objects; /* by kind, then name */
	size_t count;
};

bool config_from_kernel(struct cli *cli, struct config *config);
bool config_from_script(struct cli *cli, struct config *config,
			struct script *script);
/* Write the objects that have no owner, as a file for apply. */
void config_print(struct cli *cli, const struct config *config);
struct object *config_find(const struct config *config, enum object_kind kind,
			   const char *name);
void config_free(struct config *config);

/* The command word for @object: "tunnel", "relay" or "mbms". */
const char *object_noun(const struct object *object);
/* Write the words that follow "add". */
void object_print(struct cli *cli, const struct object *object);
int prefix_compare(const void *a, const void *b);

#endif /* CLI_CONFIG_H */
