/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The program that is the SIP stack, and the commands that wait for it. */
#ifndef DAEMON_STACK_H
#define DAEMON_STACK_H

#include "daemon/command.h"

bool stack_is_attached(void);
/* Would it act on @event now? */
bool stack_is_ready(const char *event);
/*
 * True if the stack is ready for what is done by name. Otherwise @cmd is run
 * again when it is, or is refused for want of a way to @target.
 */
bool stack_await(struct command *cmd, const char *target);
/* The stack or a subscription has changed, and @takes_signals if it did not. */
void stack_review(bool takes_signals);
void stack_program_left(const struct control *control);
/* For "status"; NULL without a stack. */
json_t *stack_json(void);
void stack_stop(void);

#endif
