// SPDX-License-Identifier: LGPL-2.1-or-later
/* A UDP socket that gets only what a subchannel has authenticated. */
#include <errno.h>
#include <linux/filter.h>
#include <string.h>
#include <unistd.h>

#include "handle.h"

static int copy_mbms(const struct mcdata_mbms *mbms, void *copy)
{
	*(struct mcdata_mbms *)copy = *mbms;
	return 0;
}

static int set_int(int fd, int level, int option, int value)
{
	return setsockopt(fd, level, option, &value, sizeof(value));
}

static int accept_only(int fd, uint32_t mark)
{
	struct sock_filter code[] = {
		BPF_STMT(BPF_LD | BPF_W | BPF_ABS, SKF_AD_OFF + SKF_AD_MARK),
		BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, mark, 0, 1),
		BPF_STMT(BPF_RET | BPF_K, UINT32_MAX),
		BPF_STMT(BPF_RET | BPF_K, 0),
	};
	const struct sock_fprog program = { ARRAY_SIZE(code), code };

	return setsockopt(fd, SOL_SOCKET, SO_ATTACH_FILTER, &program,
			  sizeof(program));
}

static void to_sockaddr(struct sockaddr_storage *ss,
			const struct mcdata_addr *addr, uint16_t port)
{
	struct sockaddr_in6 v6 = {
		.sin6_family = AF_INET6,
		.sin6_port = htons(port),
		.sin6_addr = addr->v6,
	};
	struct sockaddr_in v4 = {
		.sin_family = AF_INET,
		.sin_port = htons(port),
		.sin_addr = addr->v4,
	};

	memset(ss, 0, sizeof(*ss));
	if (addr->family == AF_INET6)
		memcpy(ss, &v6, sizeof(v6));
	else
		memcpy(ss, &v4, sizeof(v4));
}

static int join_group(int fd, const struct mcdata_mbms *mbms)
{
	int level = mbms->group.family == AF_INET6 ? IPPROTO_IPV6 : IPPROTO_IP;
	struct group_source_req specific = { .gsr_interface = mbms->ifindex };
	struct group_req any = { .gr_interface = mbms->ifindex };

	if (!mbms->has.source) {
		to_sockaddr(&any.gr_group, &mbms->group, 0);
		return setsockopt(fd, level, MCAST_JOIN_GROUP, &any,
				  sizeof(any));
	}
	to_sockaddr(&specific.gsr_group, &mbms->group, 0);
	to_sockaddr(&specific.gsr_source, &mbms->source, 0);
	return setsockopt(fd, level, MCAST_JOIN_SOURCE_GROUP, &specific,
			  sizeof(specific));
}

/*
 * Returns the step that failed, or NULL. Nothing is queued before bind(), so
 * that comes last. The device matters because subchannels on two bearers may
 * share a group, a port and a mark.
 */
static const char *set_up(int fd, const struct mcdata_mbms *mbms)
{
	struct sockaddr_storage group;

	to_sockaddr(&group, &mbms->group, mbms->port);
	if (!mbms->plain && accept_only(fd, mbms->mark))
		return "attach the mark filter";
	if (set_int(fd, SOL_SOCKET, SO_REUSEADDR, 1))
		return "share the port";
	if (set_int(fd, SOL_SOCKET, SO_BINDTOIFINDEX, mbms->ifindex))
		return "bind to the device";
	if (join_group(fd, mbms))
		return "join the group";
	if (bind(fd, (struct sockaddr *)&group, sizeof(group)))
		return "bind to the group and port";
	return NULL;
}

int mcdata_mbms_socket(struct mcdata *m, const char *name)
{
	struct mcdata_mbms mbms = {};
	const char *step;
	int fd, err;

	if (!name)
		return mcd_fail(m, -EINVAL, "the subchannel needs a name");
	err = mcdata_mbms_dump(m, name, copy_mbms, &mbms);
	if (err)
		return err;
	if (mbms.send)
		return mcd_fail(m, -EINVAL, "this is a sending subchannel");
	if (mbms.deliver)
		return mcd_fail(
			m, -EINVAL,
			"the subchannel delivers to a device, not to sockets");
	if (!mbms.plain && !mbms.mark)
		return mcd_fail(
			m, -ENOKEY,
			"the subchannel's mark is 0, so a socket could not tell its packets from forged ones");

	fd = socket(mbms.group.family, SOCK_DGRAM | SOCK_CLOEXEC, 0);
	step = fd < 0 ? "open a socket" : set_up(fd, &mbms);
	if (!step)
		return fd;
	err = errno;
	if (fd >= 0)
		close(fd);
	return mcd_fail(m, -err, "cannot %s: %s", step, strerror(err));
}
