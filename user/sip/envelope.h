/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The bodies of a SIP message: what MCData says there, and what it carries. */
#ifndef SIP_ENVELOPE_H
#define SIP_ENVELOPE_H

#include "service/refusal.h"
#include "sip/service.h"

#define ENVELOPE_TEXTS 9

/* Anything may be absent. Each URI of a parsed one passes uri_fits(). */
struct envelope {
	/* From mcdata-info. The first two are its request-type. */
	const struct service *service;
	bool for_group;
	const char *request_uri, *calling_user, *calling_group, *client_id;
	const char *alias, *called_alias, *priority, *application_data;
	bool to_alias;
	/* From resource-lists, if that has exactly one entry. */
	const char *target;

	struct span sdp, signalling, payload, usage, mikey;

	/* Set by parsing alone. */
	struct span info, list;
	char *texts[ENVELOPE_TEXTS];
};

/* Could it stand in a header or a request line, and add nothing to it? */
bool uri_fits(const char *uri);

/* The spans point into @body. @e needs envelope_free() even on failure. */
bool envelope_parse(struct envelope *e, struct span type, struct span body,
		    struct refusal *r);
void envelope_free(struct envelope *e);
/* Has it signalling, and a payload unless that is a notification? */
bool envelope_is_message(const struct envelope *e);
/* Leaves both empty if there is nothing to say. */
void envelope_build(const struct envelope *e, struct buf *type,
		    struct buf *body);

/* In envelope_xml.c */
bool info_parse(struct envelope *e, struct refusal *r);
bool list_parse(struct envelope *e, struct refusal *r);
void info_build(const struct envelope *e, struct buf *out);
void list_build(const struct envelope *e, struct buf *out);

#endif
