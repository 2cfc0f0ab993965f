// SPDX-License-Identifier: LGPL-2.1-or-later
#include "handle.h"

#include <errno.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "attr.h"

#define STRING_MAX 255

struct mnl_socket *mcd_socket(void)
{
	const struct sockaddr_nl kernel = { .nl_family = AF_NETLINK };
	struct mnl_socket *nl;
	int on = 1, err;

	nl = mnl_socket_open2(NETLINK_GENERIC, SOCK_CLOEXEC);
	if (!nl)
		return NULL;
	/* Without NETLINK_CAP_ACK an error would echo a key back to us. */
	if (!mnl_socket_setsockopt(nl, NETLINK_CAP_ACK, &on, sizeof(on)) &&
	    !mnl_socket_setsockopt(nl, NETLINK_EXT_ACK, &on, sizeof(on)) &&
	    !mnl_socket_bind(nl, 0, MNL_SOCKET_AUTOPID) &&
	    !connect(mnl_socket_get_fd(nl), (const struct sockaddr *)&kernel,
		     sizeof(kernel)))
		return nl;
	err = errno;
	mnl_socket_close(nl);
	errno = err;
	return NULL;
}

/* Only the host's administrator may pass the system's limit. */
void mcd_socket_buffer(struct mnl_socket *nl, int force, int option, int size)
{
	int fd = mnl_socket_get_fd(nl);

	if (setsockopt(fd, SOL_SOCKET, force, &size, sizeof(size)))
		setsockopt(fd, SOL_SOCKET, option, &size, sizeof(size));
}

int mcd_fail(struct mcdata *m, int err, const char *format, ...)
{
	va_list ap;

	va_start(ap, format);
	vsnprintf(m->text, sizeof(m->text), format, ap);
	va_end(ap);
	m->err = err;
	return err;
}

const char *mcdata_strerror(const struct mcdata *m, int err)
{
	if (m && m->err == err && m->text[0])
		return m->text;
	if (err == -EPROTONOSUPPORT)
		return "the mcdata kernel module is not loaded";
	if (err == -EPERM)
		return "CAP_NET_ADMIN is needed in this network namespace";
	return strerror(-err);
}

static void begin(struct mcdata *m, uint16_t family, uint8_t cmd)
{
	struct genlmsghdr *genl;

	m->err = 0;
	m->text[0] = '\0';
	if (m->busy) {
		mcd_fail(m, -EBUSY, "the handle is in the middle of a dump");
		return;
	}
	mnl_nlmsg_put_header(m->request);
	m->request->nlmsg_type = family;
	m->request->nlmsg_seq = ++m->seq;
	genl = mnl_nlmsg_put_extra_header(m->request, sizeof(*genl));
	genl->cmd = cmd;
	genl->version = MCDATA_FAMILY_VERSION;
}

void mcd_begin(struct mcdata *m, uint8_t cmd)
{
	begin(m, m->family.id, cmd);
}

void mcd_put(struct mcdata *m, uint16_t type, const void *data, size_t len)
{
	if (m->err)
		return;
	if (len > UINT16_MAX - MNL_ATTR_HDRLEN ||
	    !mnl_attr_put_check(m->request, MCD_REQUEST_SIZE, type, len,
				len ? data : ""))
		mcd_fail(m, -EMSGSIZE, "the request is too large");
}

void mcd_put_string(struct mcdata *m, uint16_t type, const char *string)
{
	if (!string || m->err)
		return;
	if (strlen(string) > STRING_MAX)
		mcd_fail(m, -ENAMETOOLONG, "a name is too long");
	mcd_put(m, type, string, strlen(string) + 1);
}

struct nlattr *mcd_nest_start(struct mcdata *m, uint16_t type)
{
	struct nlattr *nest = mnl_nlmsg_get_payload_tail(m->request);

	mcd_put(m, type | NLA_F_NESTED, NULL, 0);
	return nest;
}

void mcd_nest_end(struct mcdata *m, struct nlattr *nest)
{
	if (!m->err)
		mnl_attr_nest_end(m->request, nest);
}

/* Both an acknowledgment and the end of a dump carry an error and a text. */
static int read_verdict(struct mcdata *m, const struct nlmsghdr *nlh)
{
	size_t head = sizeof(int);
	const struct nlattr *attr;
	int err;

	if (nlh->nlmsg_type == NLMSG_ERROR)
		head = sizeof(struct nlmsgerr);
	if (mnl_nlmsg_get_payload_len(nlh) < head)
		return -EBADMSG;
	err = *(const int *)mnl_nlmsg_get_payload(nlh);
	if (err >= 0)
		return 0;
	if (err < -4095)
		return -EBADMSG;
	if (!(nlh->nlmsg_flags & NLM_F_ACK_TLVS))
		return err;
	mnl_attr_for_each(attr, nlh, head) {
		if (mnl_attr_get_type(attr) == NLMSGERR_ATTR_MSG &&
		    mcd_is_string(attr))
			mcd_fail(m, err, "%s", mnl_attr_get_str(attr));
	}
	return err;
}

/* Reads to the verdict even after @fn has had enough, or a dump stays open. */
static int read_replies(struct mcdata *m, mcd_reply_fn fn, void *arg)
{
	int stop = 0;

	for (;;) {
		const struct nlmsghdr *nlh = m->reply;
		int len;

		len = mnl_socket_recvfrom(m->nl, m->reply, MCD_RECEIVE_SIZE);
		if (len < 0 && errno != EINTR)
			return -errno;
		for (; mcd_message_ok(nlh, len);
		     nlh = mnl_nlmsg_next(nlh, &len)) {
			if (nlh->nlmsg_seq != m->seq)
				continue;
			if (nlh->nlmsg_type == NLMSG_ERROR ||
			    nlh->nlmsg_type == NLMSG_DONE)
				return stop ? stop : read_verdict(m, nlh);
			if (fn && !stop && mcd_is_genl(nlh))
				stop = fn(nlh, arg);
		}
	}
}

static int transact(struct mcdata *m, int flags, mcd_reply_fn fn, void *arg)
{
	size_t len = m->request->nlmsg_len;
	int err = m->err;

	if (!err) {
		m->request->nlmsg_flags = NLM_F_REQUEST | flags;
		if (mnl_socket_sendto(m->nl, m->request, len) < 0)
			err = -errno;
	}
	explicit_bzero(m->request, len);
	if (err)
		return err;
	m->busy = true;
	err = read_replies(m, fn, arg);
	m->busy = false;
	return err;
}

static void read_group(struct mcd_family *family, const struct nlattr *group)
{
	const struct nlattr *attr;
	const char *name = "";
	uint32_t id = 0;

	mnl_attr_for_each_nested(attr, group) {
		if (mnl_attr_get_type(attr) == CTRL_ATTR_MCAST_GRP_NAME &&
		    mcd_is_string(attr))
			name = mnl_attr_get_str(attr);
		else if (mnl_attr_get_type(attr) == CTRL_ATTR_MCAST_GRP_ID)
			mcd_get(attr, &id, sizeof(id));
	}
	if (!strcmp(name, MCDATA_MCGRP_EVENTS))
		family->events_group = id;
	else if (!strcmp(name, MCDATA_MCGRP_MISS))
		family->miss_group = id;
}

static int read_family(const struct nlmsghdr *nlh, void *arg)
{
	const struct nlattr *attr, *group;
	struct mcd_family *family = arg;

	mnl_attr_for_each(attr, nlh, GENL_HDRLEN) {
		if (mnl_attr_get_type(attr) == CTRL_ATTR_FAMILY_ID)
			mcd_get(attr, &family->id, sizeof(family->id));
		if (mnl_attr_get_type(attr) != CTRL_ATTR_MCAST_GROUPS)
			continue;
		mnl_attr_for_each_nested(group, attr)
			read_group(family, group);
	}
	return 0;
}

static int find_family(struct mcdata *m, struct mcd_family *family)
{
	int err;

	begin(m, GENL_ID_CTRL, CTRL_CMD_GETFAMILY);
	mcd_put_string(m, CTRL_ATTR_FAMILY_NAME, MCDATA_FAMILY_NAME);
	err = transact(m, NLM_F_ACK, read_family, family);
	return err == -ENOENT ? -EPROTONOSUPPORT : err;
}

/* A bare ENOENT is also what a request to an unloaded module gets. */
static int check_family(struct mcdata *m, int err)
{
	struct mcd_family now = {};

	if (err != -ENOENT || m->text[0])
		return err;
	if (find_family(m, &now) == -EPROTONOSUPPORT)
		return -EPROTONOSUPPORT;
	if (now.id && now.id != m->family.id)
		return mcd_fail(m, -EPROTONOSUPPORT,
				"the mcdata kernel module was reloaded");
	return err;
}

int mcd_request(struct mcdata *m, mcd_reply_fn fn, void *arg)
{
	return check_family(m, transact(m, NLM_F_ACK, fn, arg));
}

int mcd_dump(struct mcdata *m, mcd_reply_fn fn, void *arg)
{
	return check_family(m, transact(m, NLM_F_DUMP, fn, arg));
}

int mcdata_open(struct mcdata **handle)
{
	struct mcdata *m = calloc(1, sizeof(*m));
	int err = -ENOMEM;

	*handle = NULL;
	if (!m)
		return err;
	m->request = calloc(1, MCD_REQUEST_SIZE);
	m->reply = malloc(MCD_RECEIVE_SIZE);
	if (m->request && m->reply) {
		m->nl = mcd_socket();
		err = m->nl ? find_family(m, &m->family) : -errno;
	}
	if (err) {
		mcdata_close(m);
		return err;
	}
	mcd_socket_buffer(m->nl, SO_SNDBUFFORCE, SO_SNDBUF, MCD_REQUEST_SIZE);
	*handle = m;
	return 0;
}

void mcdata_close(struct mcdata *m)
{
	if (!m)
		return;
	if (m->nl)
		mnl_socket_close(m->nl);
	free(m->request);
	free(m->reply);
	free(m);
}
