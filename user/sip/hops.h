/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The configured next hops, with their names looked up. */
#ifndef SIP_HOPS_H
#define SIP_HOPS_H

#include "service/config.h"

/* The proxy, or else a client's server. Its host is NULL if there is none. */
const struct hop *hop_outbound(const struct config *c);
/* Where another server with this PSI is reached directly, or NULL. */
const struct hop *hop_of_server(const char *psi);

/* Looks the names up afresh, and waits for that. One that fails stays as is. */
void hops_resolve(void);
void hops_stop(void);
/* Has the host of @hop this address? */
bool hop_is_at(const struct hop *hop, const union address *address);
/* Where @hop is. NULL if its name is not known. */
const char *hop_address(const struct hop *hop, char text[ADDRESS_SIZE]);
/* The address of ours from which @hop is reached. */
bool hop_source(const struct hop *hop, char text[ADDRESS_SIZE]);
/* As sofia-sip wants it, to be freed; NULL if its name is not known. */
char *hop_url(const struct hop *hop);

#endif
