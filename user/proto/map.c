// SPDX-License-Identifier: GPL-2.0-or-later
#include <search.h>

#include "proto/map.h"

static int compare(const void *left, const void *right)
{
	const struct span *a = left, *b = right;

	if (a->n != b->n)
		return a->n < b->n ? -1 : 1;
	return a->n ? memcmp(a->p, b->p, a->n) : 0;
}

bool map_add(struct map *map, struct span *key)
{
	struct span **node = must(tsearch(key, &map->root, compare));

	return *node == key;
}

void map_del(struct map *map, struct span *key)
{
	tdelete(key, &map->root, compare);
}

struct span *map_find(const struct map *map, struct span key)
{
	struct span **node = tfind(&key, &map->root, compare);

	return node ? *node : NULL;
}

void map_clear(struct map *map, void (*release)(void *key))
{
	tdestroy(map->root, release);
	map->root = NULL;
}

struct walk {
	void (*visit)(struct span *key, void *arg);
	void *arg;
};

static void step(const void *node, VISIT which, void *arg)
{
	const struct walk *walk = arg;

	if (which == postorder || which == leaf)
		walk->visit(*(struct span *const *)node, walk->arg);
}

void map_each(const struct map *map, void (*visit)(struct span *key, void *arg),
	      void *arg)
{
	twalk_r(map->root, step, &(struct walk){ visit, arg });
}
