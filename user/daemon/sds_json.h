/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Short data as the control socket shows it. */
#ifndef DAEMON_SDS_JSON_H
#define DAEMON_SDS_JSON_H

#include "daemon/command.h"
#include "proto/sds.h"

#define APPLICATION_SIZE 260

/* Index 0 is unused in both. */
extern const char *const sds_disposition_names[], *const fd_disposition_names[];

/* The header of a new message. Its spans last as long as @cmd and @store. */
void args_signal(struct command *cmd, struct sds_signal *signal,
		 struct buf *store);
/* Just its application IDs. */
void args_application(struct command *cmd, struct sds_signal *signal,
		      struct buf *store);
/* Appends the DATA PAYLOAD, and returns the size that the limits count. */
uint64_t args_payloads(struct command *cmd, struct buf *out);

/* One name for the application that @signal is for; "" for the user. */
void application_name(const struct sds_signal *signal,
		      char name[APPLICATION_SIZE]);

void json_put_signal(json_t *object, const struct sds_signal *signal);
void json_put_payloads(json_t *object, struct span payload);

#endif
