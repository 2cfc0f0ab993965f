/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The listening end of the control socket, and who may come in. */
#ifndef DAEMON_CONTROL_SOCKET_H
#define DAEMON_CONTROL_SOCKET_H

#include "service/refusal.h"

/* @connected takes over @fd. A privileged peer is root or our own user. */
bool control_socket_open(void (*connected)(int fd, bool privileged),
			 struct refusal *r);
void control_socket_close(void);
/* Sends an error, and closes @fd. */
void control_socket_turn_away(int fd, const char *code, const char *reason);

#endif
