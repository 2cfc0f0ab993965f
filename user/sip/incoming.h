/* SPDX-License-Identifier: GPL-2.0-or-later */
/* A request that has come, from its arrival until it is answered. */
#ifndef SIP_INCOMING_H
#define SIP_INCOMING_H

#include "sip/envelope.h"
#include "sip/transport.h"

#define ALLOW "Allow: INVITE, ACK, CANCEL, BYE, UPDATE, OPTIONS, MESSAGE\r\n"

struct incoming {
	nta_incoming_t *irq; /* NULL once it needs no more attention */
	const sip_t *sip;
	struct envelope envelope;
	char *identity; /* outside a dialog: whom SIP vouches for */
	bool direct; /* it came through no proxy */
	enum hop_transport transport;

	/* private: */
	msg_t *msg;
	unsigned int refs;
};

/* The result is never NULL, but @r may refuse it. */
struct incoming *incoming_new(nta_incoming_t *irq, bool in_dialog,
			      struct refusal *r);
struct incoming *incoming_get(struct incoming *in);
void incoming_put(struct incoming *in);

/*
 * These do nothing if there is a final answer already. @headers and @body may
 * be NULL. After a 2xx to an INVITE, irq stays to wait for the ACK.
 */
void incoming_answer(struct incoming *in, int status, const char *headers,
		     const struct envelope *body);
void incoming_refuse(struct incoming *in, const struct refusal *r);
/* 300: the request should go to @user. */
void incoming_redirect(struct incoming *in, const char *user);
/* Lets go of irq. */
void incoming_finish(struct incoming *in);

/* The bodies of any message. */
bool envelope_of(struct envelope *e, const sip_t *sip, struct refusal *r);

#endif
