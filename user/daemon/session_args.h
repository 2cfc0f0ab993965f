/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Arguments that several commands about sessions take. */
#ifndef DAEMON_SESSION_ARGS_H
#define DAEMON_SESSION_ARGS_H

#include "daemon/command.h"
#include "daemon/session.h"

#define NO_SERVICE (-1)

/* Takes "side". */
bool arg_faces_server(struct command *cmd);
/* Takes "join" and "side" into @terms, and returns the call to join, if any. */
struct call *arg_call(struct command *cmd, struct terms *terms);
const char *arg_context(struct command *cmd);
/* Our own "address" for an SDP. */
const char *arg_host(struct command *cmd);
bool arg_sdp(struct command *cmd, struct sdp *sdp);

#endif
