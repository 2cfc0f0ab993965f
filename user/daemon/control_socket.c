// SPDX-License-Identifier: GPL-2.0-or-later
#include <errno.h>
#include <event2/listener.h>
#include <grp.h>
#include <libgen.h>
#include <limits.h>
#include <sys/stat.h>
#include <sys/un.h>
#include <unistd.h>

#include "daemon/control_socket.h"
#include "daemon/files.h"
#include "daemon/listener.h"
#include "daemon/loop.h"
#include "service/config.h"
#include "service/log.h"

#define NO_GROUP ((gid_t)-1)

static void (*on_connected)(int fd, bool privileged);
static struct evconnlistener *listener;
static gid_t allowed_group = NO_GROUP;

void control_socket_turn_away(int fd, const char *code, const char *reason)
{
	dprintf(fd, "{\"ok\":false,\"error\":\"%s\",\"reason\":\"%s\"}\n", code,
		reason);
	close(fd);
}

static bool in_allowed_group(int fd, gid_t primary)
{
	static gid_t groups[NGROUPS_MAX];
	socklen_t len = sizeof(groups);

	if (getsockopt(fd, SOL_SOCKET, SO_PEERGROUPS, groups, &len))
		len = 0;
	for (size_t i = 0; i < len / sizeof(*groups); i++)
		if (groups[i] == allowed_group)
			return true;
	return primary == allowed_group;
}

/* The mode of the file can be changed under us; credentials cannot. */
static void accepted(struct evconnlistener *l, int fd, struct sockaddr *from,
		     int size, void *arg)
{
	struct ucred peer = { .uid = -1 };
	socklen_t len = sizeof(peer);
	bool known = !getsockopt(fd, SOL_SOCKET, SO_PEERCRED, &peer, &len);
	bool privileged = !peer.uid || peer.uid == geteuid();

	if (known && (privileged || in_allowed_group(fd, peer.gid))) {
		on_connected(fd, privileged);
		return;
	}
	log_peer("control socket: refused user %u", peer.uid);
	control_socket_turn_away(
		fd, "forbidden",
		"only root, the daemon's user and its socket-group may connect");
}

/* Removes the socket that a dead daemon left, and nothing else. */
static bool clear_the_way(const struct sockaddr_un *address, struct refusal *r)
{
	const char *path = address->sun_path;
	struct stat st;
	bool dead;
	int fd;

	if (lstat(path, &st))
		return true;
	if (!S_ISSOCK(st.st_mode))
		return deny(r, "failed", "%s exists, and is not a socket",
			    path);
	fd = socket(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
	dead = fd >= 0 &&
	       connect(fd, (const void *)address, sizeof(*address)) &&
	       errno == ECONNREFUSED;
	if (fd >= 0)
		close(fd);
	if (!dead)
		return deny(r, "failed",
			    "%s is in use; give this daemon its own --socket",
			    path);
	unlink(path);
	return true;
}

bool control_socket_open(void (*connected)(int fd, bool privileged),
			 struct refusal *r)
{
	struct group *group = config->socket_group ?
				      getgrnam(config->socket_group) :
				      NULL;
	struct sockaddr_un address = { .sun_family = AF_UNIX };
	char parent[sizeof(address.sun_path)];
	mode_t mask;

	if (strlen(config->socket) >= sizeof(address.sun_path))
		return deny(r, "config",
			    "the path of the socket is longer than 107 octets");
	snprintf(address.sun_path, sizeof(address.sun_path), "%s",
		 config->socket);
	memcpy(parent, address.sun_path, sizeof(parent));
	if (!make_directories(dirname(parent), 0755, r) ||
	    !clear_the_way(&address, r))
		return false;
	on_connected = connected;
	mask = umask(0177);
	listener = evconnlistener_new_bind(loop, accepted, NULL,
					   LEV_OPT_CLOSE_ON_FREE |
						   LEV_OPT_CLOSE_ON_EXEC,
					   SOMAXCONN, (const void *)&address,
					   sizeof(address));
	umask(mask);
	if (!listener)
		return deny(r, "failed", "cannot listen on %s: %m",
			    config->socket);
	evconnlistener_set_error_cb(listener, listener_rest);
	if (!group)
		return true;
	allowed_group = group->gr_gid;
	return (!lchown(config->socket, -1, allowed_group) &&
		!chmod(config->socket, 0660)) ||
	       deny(r, "failed", "cannot give %s to its group: %m",
		    config->socket);
}

void control_socket_close(void)
{
	if (!listener)
		return;
	evconnlistener_free(listener);
	unlink(config->socket);
}
