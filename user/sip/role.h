/* SPDX-License-Identifier: GPL-2.0-or-later */
/* What differs between a client and a server. */
#ifndef SIP_ROLE_H
#define SIP_ROLE_H

#include "sip/dialog.h"
#include "sip/media.h"

struct role_ops {
	/* Each answers now or later, or else fills in @r. */
	void (*invite)(struct incoming *in, struct refusal *r);
	void (*message)(struct incoming *in, struct refusal *r);
	/* Our INVITE has an answer that mcdatad has accepted. */
	void (*accepted)(struct dialog *d);
	/* Our INVITE has got a 300, and is about to end. */
	void (*redirected)(struct dialog *d, const char *user);
	void (*ended)(struct dialog *d, const struct refusal *why);
	void (*restored)(struct dialog *d);
};

extern const struct role_ops *role;
extern const struct role_ops client_role, server_role;

/* In client_call.c */
void client_on_invite(const json_t *event);
/* The other end of an IPcon session that we set up seems to be gone. */
void client_redial(struct dialog *d);
/* Does @in come from our server, and is it for us? */
bool client_admit(const struct incoming *in, struct refusal *r);
/* Names the target in @body; for a user it is in @user, else in @group. */
void client_address(struct envelope *body, const char *user, const char *group,
		    const char *alias);

/* In client_message.c */
void client_on_signal(const json_t *event);
void client_message(struct incoming *in, struct refusal *r);

/* In server_call.c */
/* Invites @user, or else all who are missing, to the sessions of their groups. */
void server_invite_late(const char *user);
/* Applies a configuration that may be new to the dialogs that there are. */
void server_review(void);

/* In server_message.c */
void server_message(struct incoming *in, struct refusal *r);
void server_publish(struct incoming *in, struct refusal *r);

/* In mbms.c */
void mbms_on_message(const json_t *event);
void mbms_take(struct incoming *in, struct refusal *r);

/*
 * Our own header, by which a dispatcher sends all that belongs together to one
 * server: it names the group, or else the user who began the conversation.
 */
static inline void home_put(struct buf *headers, const char *group,
			    const char *user)
{
	const char *uri = group ? group : user;

	if (uri_fits(uri))
		buf_printf(headers, "MCData-Home: <%s>\r\n", uri);
}

#endif
