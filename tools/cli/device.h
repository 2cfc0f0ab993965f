/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Names and indexes of network devices, each looked up once. */
#ifndef CLI_DEVICE_H
#define CLI_DEVICE_H

#include "cli.h"
#include "rtnl.h"

/* 0 if there is no such device. */
uint32_t device_index(struct cli *cli, const char *name);
/* The name as last seen, or "ifN". It lives until the next call. */
const char *device_name(struct cli *cli, uint32_t index);
/* As it was when first asked for, or NULL if it has gone. */
const struct link *device_link(struct cli *cli, uint32_t index);
bool device_is_mcdata(struct cli *cli, uint32_t index);

/* For a long run: learn every name now, and look one up afresh. */
void device_learn_all(struct cli *cli);
void device_refresh(struct cli *cli, uint32_t index);

void device_forget_all(struct cli *cli);

#endif /* CLI_DEVICE_H */
