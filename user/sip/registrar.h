/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * With no SIP core, a client registers at its server, over TLS. Requests for
 * it then go down the connection that it keeps open.
 */
#ifndef SIP_REGISTRAR_H
#define SIP_REGISTRAR_H

#include "sip/incoming.h"

void registrar_take(struct incoming *in, struct refusal *r);
/* The connection to a SIP identity, or NULL. */
tport_t *registrar_find(const char *identity);
void registrar_clear(void);

#endif
