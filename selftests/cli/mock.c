// SPDX-License-Identifier: GPL-2.0-or-later
#include "mock.h"

#include <errno.h>
#include <linux/rtnetlink.h>
#include <net/if.h>
#include <stdlib.h>
#include <string.h>
#include <sys/eventfd.h>
#include <sys/queue.h>
#include <unistd.h>

#include "../../tools/cli/cli.h"

#define FIRST_MCDATA_DEVICE 6

struct mnl_socket {
	int fd; /* always readable */
};

struct datagram {
	STAILQ_ENTRY(datagram) link;
	void *data;
	size_t len;
};

static const char *const devices[] = {
	NULL, "lo", "eth0", "eth1", "none", MOCK_ODD_DEVICE, "mcd0", "mcd1",
};

struct mock mock;
static STAILQ_HEAD(, datagram) replies = STAILQ_HEAD_INITIALIZER(replies);
static __typeof__(replies) events = STAILQ_HEAD_INITIALIZER(events);
static bool answering;

void mock_queue(const void *data, size_t len)
{
	struct datagram d = { .data = data ? xmemdup(data, len) : NULL,
			      .len = len };
	struct datagram *copy = xmemdup(&d, sizeof(d));

	STAILQ_INSERT_TAIL(answering ? &replies : &events, copy, link);
}

static struct nlmsghdr *begin(uint16_t type)
{
	static uint32_t buffer[16384];
	struct nlmsghdr *nlh = mnl_nlmsg_put_header(buffer);

	nlh->nlmsg_type = type;
	nlh->nlmsg_seq = answering ? mock.request->nlmsg_seq : 0;
	return nlh;
}

struct nlmsghdr *mock_begin(uint8_t cmd)
{
	struct nlmsghdr *nlh = begin(mock.family);
	struct genlmsghdr *genl;

	genl = mnl_nlmsg_put_extra_header(nlh, sizeof(*genl));
	genl->cmd = cmd;
	return nlh;
}

void mock_end(const struct nlmsghdr *nlh)
{
	mock_queue(nlh, nlh->nlmsg_len);
}

static void put_group(struct nlmsghdr *nlh, uint32_t id, const char *name)
{
	struct nlattr *nest = mnl_attr_nest_start(nlh, id);

	mnl_attr_put_u32(nlh, CTRL_ATTR_MCAST_GRP_ID, id);
	mnl_attr_put_strz(nlh, CTRL_ATTR_MCAST_GRP_NAME, name);
	mnl_attr_nest_end(nlh, nest);
}

static int answer_family(void)
{
	struct nlmsghdr *nlh = mock_begin(CTRL_CMD_NEWFAMILY);
	struct nlattr *nest;

	if (!mock.family)
		return -ENOENT;
	nlh->nlmsg_type = GENL_ID_CTRL;
	mnl_attr_put_u16(nlh, CTRL_ATTR_FAMILY_ID, mock.family);
	nest = mnl_attr_nest_start(nlh, CTRL_ATTR_MCAST_GROUPS);
	put_group(nlh, 1, "events");
	put_group(nlh, 2, "miss");
	mnl_attr_nest_end(nlh, nest);
	mock_end(nlh);
	return 0;
}

static void answer_link(void)
{
	const struct ifinfomsg *link = mnl_nlmsg_get_payload(mock.request);
	struct nlmsghdr *nlh = begin(RTM_NEWLINK);
	struct nlattr *nest;

	mnl_nlmsg_put_extra_header(nlh, sizeof(*link));
	nest = mnl_attr_nest_start(nlh, IFLA_LINKINFO);
	mnl_attr_put_strz(nlh, IFLA_INFO_KIND,
			  link->ifi_index < FIRST_MCDATA_DEVICE ? "veth" :
								  "mcdata");
	mnl_attr_nest_end(nlh, nest);
	mock_end(nlh);
}

static void verdict(int err)
{
	bool done = mock.request->nlmsg_flags & NLM_F_DUMP;
	struct nlmsghdr *nlh = begin(done ? NLMSG_DONE : NLMSG_ERROR);
	size_t head = done ? sizeof(err) : sizeof(struct nlmsgerr);

	*(int *)mnl_nlmsg_put_extra_header(nlh, head) = err;
	if (mock.error_text) {
		nlh->nlmsg_flags = NLM_F_ACK_TLVS;
		mnl_attr_put_strz(nlh, NLMSGERR_ATTR_MSG, mock.error_text);
	}
	mock_end(nlh);
}

ssize_t mnl_socket_sendto(const struct mnl_socket *nl, const void *req,
			  size_t siz)
{
	free((void *)mock.request);
	mock.request = xmemdup(req, siz);
	mock.error_text = NULL;
	answering = true;
	if (mock.request->nlmsg_type == RTM_GETLINK)
		answer_link();
	else if (mock.request->nlmsg_type == GENL_ID_CTRL)
		verdict(answer_family());
	else if (mock.request->nlmsg_type == mock.family)
		verdict(mock.answer(mock.request));
	else
		verdict(-ENOENT);
	answering = false;
	return siz;
}

ssize_t mnl_socket_recvfrom(const struct mnl_socket *nl, void *buf, size_t siz)
{
	__typeof__(&replies) queue = STAILQ_EMPTY(&replies) ? &events :
							      &replies;
	struct datagram *d = STAILQ_FIRST(queue);
	ssize_t len = -1;

	errno = EAGAIN;
	if (!d)
		return -1;
	STAILQ_REMOVE_HEAD(queue, link);
	errno = d->data ? ENOSPC : (int)d->len;
	if (d->data && d->len <= siz) {
		memcpy(buf, d->data, d->len);
		len = d->len;
	}
	free(d->data);
	free(d);
	return len;
}

void mock_reset(int (*answer)(const struct nlmsghdr *request))
{
	char nowhere;

	while (!STAILQ_EMPTY(&replies) || !STAILQ_EMPTY(&events))
		mnl_socket_recvfrom(NULL, &nowhere, 0);
	free((void *)mock.request);
	mock = (struct mock){ .family = MOCK_FAMILY, .answer = answer };
}

struct mnl_socket *mnl_socket_open2(int bus, int flags)
{
	const struct mnl_socket nl = { eventfd(1, EFD_CLOEXEC) };

	return xmemdup(&nl, sizeof(nl));
}

int mnl_socket_close(struct mnl_socket *nl)
{
	close(nl->fd);
	free(nl);
	return 0;
}

int mnl_socket_get_fd(const struct mnl_socket *nl)
{
	return nl->fd;
}

int mnl_socket_bind(struct mnl_socket *nl, unsigned int groups, pid_t pid)
{
	return 0;
}

int mnl_socket_setsockopt(const struct mnl_socket *nl, int type, void *buf,
			  socklen_t len)
{
	if (type == NETLINK_ADD_MEMBERSHIP)
		mock.groups |= 1U << *(uint32_t *)buf;
	return 0;
}

int connect(int fd, __CONST_SOCKADDR_ARG addr, socklen_t len)
{
	/* There is no daemon. */
	errno = ENOENT;
	return addr.__sockaddr__->sa_family == AF_UNIX ? -1 : 0;
}

unsigned int if_nametoindex(const char *name)
{
	for (unsigned int i = 1; i < ARRAY_SIZE(devices); i++) {
		if (!strcmp(devices[i], name))
			return i;
	}
	return 0;
}

char *if_indextoname(unsigned int index, char name[IF_NAMESIZE])
{
	if (!index || index >= ARRAY_SIZE(devices))
		return NULL;
	snprintf(name, IF_NAMESIZE, "%s", devices[index]);
	return name;
}

struct if_nameindex *if_nameindex(void)
{
	return NULL;
}
