// SPDX-License-Identifier: GPL-2.0-or-later
#include "device.h"

#include <libmnl/libmnl.h>
#include <linux/if_link.h>
#include <linux/rtnetlink.h>
#include <net/if.h>
#include <search.h>
#include <stdlib.h>
#include <string.h>

struct device {
	uint32_t index;
	char name[IF_NAMESIZE];
	bool kind_known, is_mcdata;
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

static int read_kind(const struct nlmsghdr *nlh, void *is_mcdata)
{
	const struct nlattr *info, *attr;

	*(bool *)is_mcdata = false;
	mnl_attr_for_each(info, nlh, sizeof(struct ifinfomsg)) {
		if (mnl_attr_get_type(info) != IFLA_LINKINFO)
			continue;
		mnl_attr_for_each_nested(attr, info) {
			if (mnl_attr_get_type(attr) == IFLA_INFO_KIND &&
			    !strcmp(mnl_attr_get_str(attr), MCDATA_FAMILY_NAME))
				*(bool *)is_mcdata = true;
		}
	}
	return MNL_CB_STOP;
}

/* With no answer the device passes, and the module has the last word. */
static bool ask_kind(uint32_t index)
{
	struct mnl_socket *nl = mnl_socket_open2(NETLINK_ROUTE, SOCK_CLOEXEC);
	uint32_t buffer[4096];
	bool is_mcdata = true;
	struct ifinfomsg *link;
	struct nlmsghdr *nlh;
	ssize_t len;

	if (!nl)
		return true;
	nlh = mnl_nlmsg_put_header(buffer);
	nlh->nlmsg_type = RTM_GETLINK;
	nlh->nlmsg_flags = NLM_F_REQUEST;
	link = mnl_nlmsg_put_extra_header(nlh, sizeof(*link));
	link->ifi_index = index;
	len = mnl_socket_sendto(nl, nlh, nlh->nlmsg_len);
	if (len > 0)
		len = mnl_socket_recvfrom(nl, buffer, sizeof(buffer));
	if (len > 0)
		mnl_cb_run(buffer, len, 0, 0, read_kind, &is_mcdata);
	mnl_socket_close(nl);
	return is_mcdata;
}

bool device_is_mcdata(struct cli *cli, uint32_t index)
{
	struct device *device = entry_of(cli, index);

	if (!device->kind_known)
		device->is_mcdata = ask_kind(index);
	device->kind_known = true;
	return device->is_mcdata;
}

void device_forget_all(struct cli *cli)
{
	tdestroy(cli->devices_by_name, free);
	tdestroy(cli->devices_by_index, free);
	cli->devices_by_name = NULL;
	cli->devices_by_index = NULL;
}
