// SPDX-License-Identifier: GPL-2.0-or-later
#include <net/if.h>
#include <stdlib.h>

#include "daemon/ipcon_device.h"
#include "daemon/netdev.h"
#include "service/config.h"

struct claim {
	struct span key;
	struct mcdata_prefix prefix;
	size_t count;
	bool added; /* by us, and so ours to remove */
};

static struct map address_claims, route_claims;

static const char *text_at(const json_t *list, size_t i)
{
	return json_string_value(json_array_get(list, i));
}

static struct claim *claim_find(const struct map *map, const char *text)
{
	struct mcdata_prefix prefix;

	prefix_parse(text, &prefix);
	return map_get(map, span_at(&prefix, sizeof(prefix)), struct claim,
		       key);
}

static struct claim *claim_get(struct map *map, const char *text)
{
	struct claim *claim = claim_find(map, text);

	if (!claim) {
		claim = xzalloc(sizeof(*claim));
		prefix_parse(text, &claim->prefix);
		claim->key = span_at(&claim->prefix, sizeof(claim->prefix));
		map_add(map, &claim->key);
	}
	claim->count++;
	return claim;
}

static void claim_free(void *key)
{
	free(container_of(key, struct claim, key));
}

/* True if the address or route is to go. */
static bool claim_put(struct map *map, const char *text)
{
	struct claim *claim = claim_find(map, text);
	bool added;

	if (!claim || --claim->count)
		return false;
	added = claim->added;
	map_del(map, &claim->key);
	free(claim);
	return added;
}

int device_claim(const json_t *addresses, const json_t *routes,
		 struct refusal *r)
{
	int ifindex = netdev_ensure(config->ipcon.device, r);
	bool ok = ifindex, existed;

	device_adopt(addresses, NULL, routes);
	for (size_t i = 0; ok && i < json_array_size(addresses); i++) {
		const char *text = text_at(addresses, i);

		ok = netdev_add_address(ifindex, text, &existed, r);
		if (ok && !existed)
			claim_find(&address_claims, text)->added = true;
	}
	for (size_t i = 0; ok && i < json_array_size(routes); i++)
		ok = netdev_add_route(ifindex, text_at(routes, i), r);
	if (!ok)
		device_release(addresses, routes);
	return ok ? ifindex : 0;
}

void device_release(const json_t *addresses, const json_t *routes)
{
	int ifindex = addresses || routes ?
			      (int)if_nametoindex(config->ipcon.device) :
			      0;

	for (size_t i = 0; i < json_array_size(routes); i++)
		if (claim_put(&route_claims, text_at(routes, i)) && ifindex)
			netdev_del_route(ifindex, text_at(routes, i));
	for (size_t i = 0; i < json_array_size(addresses); i++)
		if (claim_put(&address_claims, text_at(addresses, i)) &&
		    ifindex)
			netdev_del_address(ifindex, text_at(addresses, i));
}

json_t *device_added(const json_t *addresses)
{
	json_t *added = json_array();

	for (size_t i = 0; i < json_array_size(addresses); i++) {
		const struct claim *claim = claim_find(&address_claims,
						       text_at(addresses, i));

		if (claim && claim->added)
			json_array_append(added, json_array_get(addresses, i));
	}
	return added;
}

void device_adopt(const json_t *addresses, const json_t *added,
		  const json_t *routes)
{
	for (size_t i = 0; i < json_array_size(addresses); i++)
		claim_get(&address_claims, text_at(addresses, i));
	for (size_t i = 0; i < json_array_size(added); i++) {
		struct claim *claim = claim_find(&address_claims,
						 text_at(added, i));

		if (claim)
			claim->added = true;
	}
	/* Our routes have a protocol of their own, so none is another's. */
	for (size_t i = 0; i < json_array_size(routes); i++)
		claim_get(&route_claims, text_at(routes, i))->added = true;
}

void device_stop(void)
{
	map_clear(&address_claims, claim_free);
	map_clear(&route_claims, claim_free);
	netdev_close();
}
