/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Who sent a request, and who is who in the configuration. */
#ifndef SIP_IDENTITY_H
#define SIP_IDENTITY_H

#include "sip/transport.h"

static inline bool is_client(void)
{
	return config->roles == ROLE_CLIENT;
}

/*
 * The SIP identity that a trusted proxy or a certificate vouches for, to be
 * freed; or NULL and a refusal. @direct says that it was a certificate. Like
 * identity_matches(), it works only while the request is being delivered.
 */
char *identity_of_sender(nta_incoming_t *irq, bool *direct, struct refusal *r);
/* What P-Asserted-Identity claims, to be freed; or NULL. */
char *identity_asserted(const sip_t *sip);
/* May this request, which is within a dialog with @party, be believed? */
bool identity_matches(nta_incoming_t *irq, const char *party);

/* Is it the PSI of a server that we deal with? */
bool is_server(const char *identity);
/* The profile that applies to an MCData ID; NULL if the user is unknown. */
const struct user *user_find(const char *id);
/* The MCData ID of the user of ours who has this SIP identity, or NULL. */
const char *user_by_identity(const char *identity);
/* The reverse. */
const char *identity_of_user(const char *id);

/* A urn:uuid for this client: the same on every start, with nothing stored. */
const char *identity_instance(void);

/* Without parameters, to be freed; NULL unless it passes uri_fits(). */
char *identity_of_url(const url_t *url);

#endif
