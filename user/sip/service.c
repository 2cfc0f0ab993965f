// SPDX-License-Identifier: GPL-2.0-or-later
#include <sofia-sip/msg_header.h>
#include <stdio.h>

#include "sip/service.h"
#include "sip/verdict.h"

#define TAG "+g.3gpp.mcdata"
#define ICSI_TAG "+g.3gpp.icsi-ref"
#define ICSI_TAIL "3gpp-service.ims.icsi.mcdata"
#define ICSI "urn:urn-7:" ICSI_TAIL
#define ICSI_REF "urn%3Aurn-7%3A" ICSI_TAIL

const struct service service_general = { .suffix = "" };

const struct service service_sds = {
	.name = "sds",
	.suffix = ".sds",
	.request_types = { "one-to-one-sds", "group-sds" },
	.no_target = WARN_NO_SDS_TARGET,
	.one_way = true,
};

const struct service service_sds_session = {
	.name = "sds-session",
	.suffix = ".sds",
	.request_types = { "one-to-one-sds-session", "group-sds-session" },
	.no_target = WARN_NO_SDS_TARGET,
};

const struct service service_fd = {
	.name = "fd",
	.suffix = ".fd",
	.request_types = { "one-to-one-fd", "group-fd" },
	.no_target = WARN_NO_FD_TARGET,
	.one_way = true,
};

/* The group's request type is our own: the specification has none. */
const struct service service_ipcon = {
	.name = "ipcon",
	.suffix = ".ipconn",
	.request_types = { "one-to-one-ipconn", "group-ipconn" },
	.no_target = WARN_NO_IPCON_TARGET,
};

static const struct service *const services[] = {
	&service_sds,
	&service_sds_session,
	&service_fd,
	&service_ipcon,
};

const struct service *service_by_name(const char *name)
{
	for (size_t i = 0; i < ARRAY_SIZE(services); i++)
		if (span_is(span_of(name), services[i]->name))
			return services[i];
	return NULL;
}

const struct service *service_by_request_type(struct span type, bool *group)
{
	for (size_t i = 0; i < ARRAY_SIZE(services); i++) {
		*group = span_is(type, services[i]->request_types[1]);
		if (*group || span_is(type, services[i]->request_types[0]))
			return services[i];
	}
	return NULL;
}

static bool lists_icsi(const char *list, const struct service *service)
{
	for (struct span rest = span_unquote(span_of(list)); rest.n;) {
		struct span icsi = span_trim(span_cut(&rest, ','));

		if ((span_skip(&icsi, ICSI_REF) || span_skip(&icsi, ICSI)) &&
		    span_is(icsi, service->suffix))
			return true;
	}
	return false;
}

bool service_is_asked(const struct service *service, const sip_t *sip)
{
	bool has_tag = false, has_icsi = false;
	char tag[sizeof(TAG) + sizeof(".ipconn")];

	snprintf(tag, sizeof(tag), TAG "%s", service->suffix);
	for (const sip_accept_contact_t *ac = sip->sip_accept_contact; ac;
	     ac = ac->cp_next) {
		has_tag |= !!msg_params_find(ac->cp_params, tag);
		has_icsi |= lists_icsi(msg_params_find(ac->cp_params, ICSI_TAG),
				       service);
	}
	return has_tag && has_icsi;
}

void service_put_headers(struct buf *headers, const struct service *service,
			 bool asserted)
{
	if (service != &service_general)
		buf_printf(headers,
			   "Accept-Contact: *;" TAG "%s;require;explicit\r\n",
			   service->suffix);
	buf_printf(headers,
		   "Accept-Contact: *;" ICSI_TAG
		   "=\"%s%s\";require;explicit\r\n"
		   "P-%s-Service: " ICSI "%s\r\n",
		   ICSI_REF, service->suffix,
		   asserted ? "Asserted" : "Preferred", service->suffix);
}

void service_put_tags(struct buf *out, const struct service *service)
{
	if (service == &service_general)
		buf_str(out, ";" TAG ";" TAG ".sds;" TAG ".fd;" TAG
			     ".ipconn;" ICSI_TAG "=\"" ICSI_REF "," ICSI_REF
			     ".sds," ICSI_REF ".fd," ICSI_REF ".ipconn\"");
	else
		buf_printf(out, ";" TAG "%s;" ICSI_TAG "=\"%s%s\"",
			   service->suffix, ICSI_REF, service->suffix);
}
