/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The MCData services, and how SIP names them (TS 24.282, annex C). */
#ifndef SIP_SERVICE_H
#define SIP_SERVICE_H

#include <sofia-sip/sip.h>

#include "proto/buf.h"

struct service {
	const char *name; /* on the control socket */
	const char *suffix; /* of the feature tag and the ICSI */
	const char *request_types[2]; /* one-to-one, and group */
	int no_target; /* the warning for a request without one target */
	bool one_way;
};

extern const struct service service_general, service_sds, service_sds_session;
extern const struct service service_fd, service_ipcon;

/* These give NULL for what they do not know. */
const struct service *service_by_name(const char *name);
const struct service *service_by_request_type(struct span type, bool *group);

/* Do the Accept-Contact headers have the feature tag and the ICSI? */
bool service_is_asked(const struct service *service, const sip_t *sip);
/* Accept-Contact, and the service as a client prefers or a server asserts. */
void service_put_headers(struct buf *headers, const struct service *service,
			 bool asserted);
/* Parameters for a Contact; with service_general, those of every service. */
void service_put_tags(struct buf *out, const struct service *service);

#endif
