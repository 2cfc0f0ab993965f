/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * A map from octet strings to the objects that contain them. It is a balanced
 * tree, so no choice of keys makes it slow. All zeroes is an empty one.
 */
#ifndef PROTO_MAP_H
#define PROTO_MAP_H

#include "proto/alloc.h"
#include "proto/span.h"

struct map {
	void *root;
};

/* @key is a member of the object, and stays put. False if it is taken. */
bool map_add(struct map *map, struct span *key);
void map_del(struct map *map, struct span *key);
/* The key that was added, or NULL. */
struct span *map_find(const struct map *map, struct span key);
/* Passes each key to @visit, in order. The map must not change meanwhile. */
void map_each(const struct map *map, void (*visit)(struct span *key, void *arg),
	      void *arg);
/* Empties the map, and passes each key to @release. */
void map_clear(struct map *map, void (*release)(void *key));

static inline void *map_object(struct span *key, size_t offset)
{
	return key ? (char *)key - offset : NULL;
}

#define map_get(map, key, type, member) \
	((type *)map_object(map_find(map, key), offsetof(type, member)))

#endif
