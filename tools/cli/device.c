// SPDX-License-Identifier: GPL-2.0-or-later
#include "device.h"

#include <net/if.h>
#include <search.h>
#include <stdlib.h>
#include <string.h>

struct device {
	uint32_t index;
	char name[IF_NAMESIZE];
	bool link_known;
	struct link link;
};

static int by_index(const void *a, const void *b)
{
	const struct device *x = a, *y = b;

	return (x->index > y->index) - (x->index < y->index);
}

static int by_name(const void *a, const void *b)
{
	const struct device *x = a, *y = b;

	return strcmp(x->name, y->name);
}

/* The entry like @key, made from it if there is none. */
static struct device *entry(void **tree, const struct device *key,
			    int (*compare)(const void *, const void *))
{
	struct device **found = tfind(key, tree, compare);

	if (!found)
		found = tsearch(xmemdup(key, sizeof(*key)), tree, compare);
	if (!found)
		abort();
	return *found;
}

static struct device *entry_of(struct cli *cli, uint32_t index)
{
	const struct device key = { .index = index };

	return entry(&cli->devices_by_index, &key, by_index);
}

uint32_t device_index(struct cli *cli, const char *name)
{
	struct device key = {}, *device;

	if (strlen(name) >= sizeof(key.name))
		return 0;
	memcpy(key.name, name, strlen(name) + 1);
	device = entry(&cli->devices_by_name, &key, by_name);
	if (!device->index)
		device->index = if_nametoindex(name);
	return device->index;
}

void device_refresh(struct cli *cli, uint32_t index)
{
	char name[IF_NAMESIZE] = "";

	if (index && if_indextoname(index, name))
		memcpy(entry_of(cli, index)->name, name, sizeof(name));
}

const char *device_name(struct cli *cli, uint32_t index)
{
	struct device *device = entry_of(cli, index);

	if (!device->name[0] && !if_indextoname(index, device->name))
		snprintf(device->name, sizeof(device->name), "if%u", index);
	return device->name;
}

void device_learn_all(struct cli *cli)
{
	struct if_nameindex *list = if_nameindex();

	if (!list)
		return;
	for (const struct if_nameindex *at = list; at->if_index; at++)
		snprintf(entry_of(cli, at->if_index)->name, IF_NAMESIZE, "%s",
			 at->if_name);
	if_freenameindex(list);
}

const struct link *device_link(struct cli *cli, uint32_t index)
{
	struct device *device = entry_of(cli, index);

	if (!device->link_known)
		device->link_known = !rtnl_link(index, &device->link);
	return device->link_known ? &device->link : NULL;
}

/* With no answer the device passes, and the module has the last word. */
bool device_is_mcdata(struct cli *cli, uint32_t index)
{
	const struct link *link = device_link(cli, index);

	return !link || link->is_mcdata;
}

void device_forget_all(struct cli *cli)
{
	tdestroy(cli->devices_by_name, free);
	tdestroy(cli->devices_by_index, free);
	cli->devices_by_name = NULL;
	cli->devices_by_index = NULL;
}
