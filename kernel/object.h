/* SPDX-License-Identifier: GPL-2.0-only */
/* What tunnels, relays and subchannels share: a name and an owner. */
#ifndef MCDATA_OBJECT_H
#define MCDATA_OBJECT_H

#include <linux/netlink.h>

#include "net.h"

/* A hash key, so the text is padded with zeros. */
struct mcdata_name {
	u8 kind;
	char text[MCDATA_NAME_MAX + 1];
};

struct mcdata_label {
	struct mcdata_name name;
	char owner[MCDATA_OWNER_MAX + 1];
};

struct mcdata_object {
	struct mcdata_net *mn;
	struct rhash_head node;
	u32 index;
	struct mcdata_label label;
};

static inline enum mcdata_kind mcdata_kind(const struct mcdata_object *object)
{
	return object->label.name.kind;
}

int mcdata_object_net_init(struct mcdata_net *mn);
void mcdata_object_net_exit(struct mcdata_net *mn);

int mcdata_object_add(struct mcdata_net *mn, struct mcdata_object *object,
		      const struct mcdata_label *label,
		      struct netlink_ext_ack *extack);
void mcdata_object_remove(struct mcdata_object *object);
struct mcdata_object *mcdata_object_find(struct mcdata_net *mn,
					 const struct mcdata_name *name);
void mcdata_object_destroy(struct mcdata_object *object,
			   enum mcdata_end_reason reason);
void mcdata_object_destroy_all(struct mcdata_net *mn);

static inline int mcdata_no_memory(struct netlink_ext_ack *extack)
{
	NL_SET_ERR_MSG(extack, "out of memory");
	return -ENOMEM;
}

#endif
