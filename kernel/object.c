// SPDX-License-Identifier: GPL-2.0-only
/* The names of objects, and their order in dumps. */

#include <linux/rhashtable.h>

#include "mbms.h"
#include "object.h"
#include "relay.h"
#include "tunnel.h"

static const struct rhashtable_params name_params = {
	.head_offset = offsetof(struct mcdata_object, node),
	.key_offset = offsetof(struct mcdata_object, label.name),
	.key_len = sizeof(struct mcdata_name),
	.automatic_shrinking = true,
};

int mcdata_object_net_init(struct mcdata_net *mn)
{
	int kind;

	for (kind = 0; kind < MCDATA_KINDS; kind++)
		xa_init_flags(&mn->catalogs[kind].objects,
			      XA_FLAGS_ALLOC | XA_FLAGS_ACCOUNT);
	return rhashtable_init(&mn->names, &name_params);
}

void mcdata_object_net_exit(struct mcdata_net *mn)
{
	int kind;

	for (kind = 0; kind < MCDATA_KINDS; kind++)
		xa_destroy(&mn->catalogs[kind].objects);
	rhashtable_destroy(&mn->names);
}

struct mcdata_object *mcdata_object_find(struct mcdata_net *mn,
					 const struct mcdata_name *name)
{
	lockdep_assert_held(&mn->lock);
	return rhashtable_lookup_fast(&mn->names, name, name_params);
}

/* Even after a failure, the object may be freed only after a grace period. */
int mcdata_object_add(struct mcdata_net *mn, struct mcdata_object *object,
		      const struct mcdata_label *label,
		      struct netlink_ext_ack *extack)
{
	struct mcdata_catalog *catalog = &mn->catalogs[label->name.kind];
	int err;

	lockdep_assert_held(&mn->lock);
	if (label->name.kind == MCDATA_MBMS &&
	    catalog->count >= MCDATA_SUBCHANNELS_MAX) {
		NL_SET_ERR_MSG(extack, "at most 4096 subchannels are allowed");
		return -ENOSPC;
	}
	if (catalog->count >= MCDATA_OBJECTS_MAX) {
		NL_SET_ERR_MSG(extack, "at most 1000000 of a kind are allowed");
		return -ENOSPC;
	}

	object->mn = mn;
	object->label = *label;
	err = rhashtable_lookup_insert_fast(&mn->names, &object->node,
					    name_params);
	if (err == -EEXIST) {
		NL_SET_ERR_MSG(extack, "the name is in use");
		return err;
	}
	if (err)
		return mcdata_no_memory(extack);

	/* Cyclic, so that a dump in progress never mistakes a new object for
	 * the one at which it stopped.
	 */
	if (xa_alloc_cyclic(&catalog->objects, &object->index, object,
			    xa_limit_31b, &catalog->next_index,
			    GFP_KERNEL_ACCOUNT) < 0) {
		rhashtable_remove_fast(&mn->names, &object->node, name_params);
		return mcdata_no_memory(extack);
	}
	catalog->count++;
	return 0;
}

void mcdata_object_remove(struct mcdata_object *object)
{
	struct mcdata_net *mn = object->mn;
	struct mcdata_catalog *catalog = &mn->catalogs[mcdata_kind(object)];

	lockdep_assert_held(&mn->lock);
	rhashtable_remove_fast(&mn->names, &object->node, name_params);
	xa_erase(&catalog->objects, object->index);
	catalog->count--;
}

void mcdata_object_destroy(struct mcdata_object *object,
			   enum mcdata_end_reason reason)
{
	if (mcdata_kind(object) == MCDATA_TUNNEL)
		mcdata_tunnel_destroy(mcdata_tunnel(object), reason);
	else if (mcdata_kind(object) == MCDATA_RELAY)
		mcdata_relay_destroy(mcdata_relay(object), reason);
	else
		mcdata_mbms_destroy(mcdata_mbms(object), reason);
}

void mcdata_object_destroy_all(struct mcdata_net *mn)
{
	struct mcdata_object *object;
	unsigned long index;
	int kind;

	for (kind = 0; kind < MCDATA_KINDS; kind++) {
		xa_for_each(&mn->catalogs[kind].objects, index, object) {
			mcdata_object_destroy(object,
					      MCDATA_END_REASON_SHUTDOWN);
			cond_resched();
		}
	}
}
