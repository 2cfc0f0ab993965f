/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The handlers in the table of commands.c. */
#ifndef DAEMON_COMMANDS_H
#define DAEMON_COMMANDS_H

#include "daemon/command.h"

/* cmd_setup.c */
void cmd_offer(struct command *cmd);
void cmd_answer(struct command *cmd);
void cmd_accept(struct command *cmd);
void cmd_update(struct command *cmd);

/* cmd_session.c */
void cmd_close(struct command *cmd);
void cmd_annotate(struct command *cmd);
void cmd_attach(struct command *cmd);
void cmd_detach(struct command *cmd);
void cmd_sessions(struct command *cmd);

/* stack.c */
void cmd_stack(struct command *cmd);

/* invite.c */
void cmd_connect(struct command *cmd);
void cmd_disconnect(struct command *cmd);
void cmd_redial(struct command *cmd);

/* signalling.c */
void cmd_signal_result(struct command *cmd);

/* cmd_admit.c */
void cmd_admit(struct command *cmd);

/* cmd_send.c */
void cmd_send(struct command *cmd);
void cmd_cancel(struct command *cmd);
void cmd_notify(struct command *cmd);

/* cmd_inbox.c */
void cmd_inbox(struct command *cmd);
void cmd_read(struct command *cmd);
void cmd_del(struct command *cmd);
void cmd_deliver(struct command *cmd);
void cmd_register(struct command *cmd);

/* cmd_key.c */
void cmd_key_show(struct command *cmd);
void cmd_key_import(struct command *cmd);
void cmd_key_make(struct command *cmd);

/* cmd_mbms.c */
void cmd_bearer_show(struct command *cmd);
void cmd_mbms_receive(struct command *cmd);
void cmd_mbms_result(struct command *cmd);
void cmd_registered(struct command *cmd);
void cmd_bearer_join(struct command *cmd);
void cmd_bearer_leave(struct command *cmd);
void cmd_bearer_radio(struct command *cmd);

#endif
