/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Talking to mcdatad through its control socket. */
#ifndef CLI_DAEMON_H
#define CLI_DAEMON_H

#include <jansson.h>

#include "cli.h"
#include "proto/buf.h"

struct daemon {
	struct cli *cli;
	int fd;
	struct buf in;
	int descriptor; /* to go with the next request, or -1 */
};

const char *daemon_socket_path(const struct cli *cli);
/* Returns 0 or an errno, and says nothing. daemon_close() follows always. */
int daemon_try_open(struct cli *cli, struct daemon *d);
/* cli_parsed(), and then the same with a message. */
bool daemon_open(struct cli *cli, struct daemon *d);
void daemon_close(struct daemon *d);

/* Takes over @request. */
bool daemon_send(struct daemon *d, json_t *request);
/* Can daemon_read() go on without waiting? */
bool daemon_has_line(const struct daemon *d);
/* The next reply or event. A refusal fails the run, and gives NULL. */
json_t *daemon_read(struct daemon *d);
/* Sends @request, and skips events until its reply. */
json_t *daemon_call(struct daemon *d, json_t *request);
/* All of it for one request: open, call and close. */
json_t *daemon_ask(struct cli *cli, json_t *request);
/* Calls @fn with each item of the list @name, page after page. */
void daemon_list(struct daemon *d, json_t *request, const char *name,
		 void (*fn)(struct cli *cli, json_t *item));

json_t *request_new(const char *command);
/* A string member, or "". */
const char *member_text(const json_t *object, const char *name);
/* Does a member of this name hold seconds since 1970? */
bool member_is_date(const char *name);
/* Prints " @name VALUE", if @object has that member. */
void member_print(struct cli *cli, const json_t *object, const char *name);

#endif
