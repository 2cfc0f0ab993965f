// SPDX-License-Identifier: LGPL-2.1-or-later
/* Listening to the multicast groups. */
#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>

#include "attr.h"
#include "reader.h"

#define QUEUE_SIZE (8 << 20)
/* Datagrams for one call, so that a flood cannot starve the caller's loop. */
#define BUDGET 64
/* More datagrams than a full queue has: the kernel doubles its size. */
#define BACKLOG_MAX (2 * QUEUE_SIZE / 256)

struct mcdata_events {
	struct mnl_socket *nl;
	uint16_t family;
	struct mcd_reader reader;
	uint32_t buffer[MCD_RECEIVE_SIZE / sizeof(uint32_t)];
};

static int join(struct mcdata_events *events, uint32_t group)
{
	if (mnl_socket_setsockopt(events->nl, NETLINK_ADD_MEMBERSHIP, &group,
				  sizeof(group)))
		return -errno;
	return 0;
}

static int start(struct mcdata_events *events, const struct mcd_family *family,
		 unsigned int groups)
{
	int err;

	events->family = family->id;
	events->nl = mcd_socket();
	if (!events->nl || fcntl(mcdata_events_fd(events), F_SETFL, O_NONBLOCK))
		return -errno;
	mcd_socket_buffer(events->nl, SO_RCVBUFFORCE, SO_RCVBUF, QUEUE_SIZE);

	/* The controller's group, whose id is its family's, tells of unloads. */
	err = join(events, GENL_ID_CTRL);
	if (!err && (groups & MCDATA_LISTEN_EVENTS))
		err = join(events, family->events_group);
	if (!err && (groups & MCDATA_LISTEN_MISS))
		err = join(events, family->miss_group);
	return err;
}

int mcdata_events_open(struct mcdata *m, unsigned int groups,
		       struct mcdata_events **listener)
{
	struct mcdata_events *events;
	int err;

	*listener = NULL;
	m->text[0] = '\0';
	if (!groups || (groups & ~(MCDATA_LISTEN_EVENTS | MCDATA_LISTEN_MISS)))
		return mcd_fail(m, -EINVAL, "no such group of events");
	events = calloc(1, sizeof(*events));
	if (!events)
		return -ENOMEM;
	err = start(events, &m->family, groups);
	if (err)
		mcdata_events_close(events);
	else
		*listener = events;
	return err;
}

void mcdata_events_close(struct mcdata_events *events)
{
	if (!events)
		return;
	if (events->nl)
		mnl_socket_close(events->nl);
	mcd_reader_free(&events->reader);
	free(events);
}

int mcdata_events_fd(const struct mcdata_events *events)
{
	return mnl_socket_get_fd(events->nl);
}

static bool is_unload(const struct nlmsghdr *nlh, uint16_t family)
{
	const struct genlmsghdr *genl = mnl_nlmsg_get_payload(nlh);
	const struct nlattr *attr;
	uint16_t id = 0;

	if (nlh->nlmsg_type != GENL_ID_CTRL || genl->cmd != CTRL_CMD_DELFAMILY)
		return false;
	mnl_attr_for_each(attr, nlh, GENL_HDRLEN) {
		if (mnl_attr_get_type(attr) == CTRL_ATTR_FAMILY_ID)
			mcd_get(attr, &id, sizeof(id));
	}
	return id == family;
}

static int read_datagram(struct mcdata_events *events, int len)
{
	const struct nlmsghdr *nlh = (const void *)events->buffer;
	int err = 0;

	for (; !err && mcd_message_ok(nlh, len);
	     nlh = mnl_nlmsg_next(nlh, &len)) {
		if (!mcd_is_genl(nlh))
			continue;
		if (nlh->nlmsg_type == events->family)
			err = mcd_reader_feed(nlh, &events->reader);
		else if (is_unload(nlh, events->family))
			err = -EPROTONOSUPPORT;
	}
	return err;
}

static int ignore(const struct mcdata_event *event, void *arg)
{
	return 0;
}

/*
 * The kernel reports an overrun ahead of the events that it had queued before,
 * and takes no new ones until those are read. They must not follow the dump
 * that the caller makes next.
 */
static int drop_backlog(struct mcdata_events *events)
{
	events->reader.fn = ignore;
	for (int i = 0; i < BACKLOG_MAX; i++) {
		int len = mnl_socket_recvfrom(events->nl, events->buffer,
					      sizeof(events->buffer));

		if (len < 0 && errno != ENOBUFS)
			break;
		if (read_datagram(events, len) == -EPROTONOSUPPORT)
			return -EPROTONOSUPPORT;
	}
	events->reader.relay.name = NULL;
	return -ENOBUFS;
}

int mcdata_events_read(struct mcdata_events *events, mcdata_event_fn fn,
		       void *arg)
{
	int err = 0;

	events->reader.fn = fn;
	events->reader.arg = arg;
	for (int i = 0; i < BUDGET && !err; i++) {
		int len = mnl_socket_recvfrom(events->nl, events->buffer,
					      sizeof(events->buffer));

		if (len < 0 && errno == ENOBUFS)
			return drop_backlog(events);
		if (len < 0)
			return errno == EAGAIN || errno == EINTR ? 0 : -errno;
		err = read_datagram(events, len);
	}
	return err;
}
