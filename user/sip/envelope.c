// SPDX-License-Identifier: GPL-2.0-or-later
#include <stdlib.h>

#include "proto/mbms_usage.h"
#include "proto/mikey.h"
#include "proto/mime.h"
#include "proto/sds.h"
#include "proto/text.h"
#include "sip/envelope.h"
#include "sip/verdict.h"

#define PART(member) offsetof(struct envelope, member)

/* In the order of sending. */
static const struct part {
	const char *type;
	size_t offset;
	bool is_text;
} parts[] = {
	{ "application/sdp", PART(sdp), true },
	{ "application/vnd.3gpp.mcdata-info+xml", PART(info), true },
	{ "application/resource-lists+xml", PART(list), true },
	{ MBMS_USAGE_TYPE, PART(usage), true },
	{ MIKEY_TYPE, PART(mikey), false },
	{ SDS_SIGNALLING_TYPE, PART(signalling), false },
	{ SDS_PAYLOAD_TYPE, PART(payload), false },
};

static struct span *part_in(struct envelope *e, const struct part *part)
{
	return (struct span *)((char *)e + part->offset);
}

/* No "?": what follows that in a URI becomes headers. */
bool uri_fits(const char *uri)
{
	return text_is_uri(span_of(uri)) &&
	       span_made_of(span_of(uri), "-_.!~*'()%&=+$,:;@[]/");
}

static bool take_part(struct envelope *e, const struct mime_part *found,
		      struct refusal *r)
{
	for (const struct part *p = parts; p < parts + ARRAY_SIZE(parts); p++) {
		if (!span_is(found->type, p->type))
			continue;
		if (part_in(e, p)->p)
			return refuse(r, 400, 0, "there are two %s bodies",
				      p->type);
		if (p->is_text && !text_valid(found->body))
			return refuse(r, 400, 0,
				      "the %s body is not UTF-8 text", p->type);
		*part_in(e, p) = found->body;
	}
	return true;
}

bool envelope_parse(struct envelope *e, struct span type, struct span body,
		    struct refusal *r)
{
	struct mime_part found[MIME_PARTS_MAX];
	const char *error;
	size_t count;

	*e = (struct envelope){};
	if (!body.n)
		return true;
	if (!type.n)
		return refuse(r, 400, 0, "the body has no Content-Type");
	error = mime_parse(type, body, found, &count);
	if (error)
		return refuse(r, 400, 0, "%s", error);
	for (size_t i = 0; i < count; i++)
		if (!take_part(e, &found[i], r))
			return false;
	return (!e->info.p || info_parse(e, r)) &&
	       (!e->list.p || list_parse(e, r));
}

void envelope_free(struct envelope *e)
{
	for (size_t i = 0; i < ENVELOPE_TEXTS; i++)
		free(e->texts[i]);
	*e = (struct envelope){};
}

bool envelope_is_message(const struct envelope *e)
{
	return e->signalling.n &&
	       (e->payload.p || ((uint8_t)e->signalling.p[0] &
				 ~SDS_PROTECTION_BITS) != SDS_SIGNALLING);
}

void envelope_build(const struct envelope *e, struct buf *type,
		    struct buf *body)
{
	struct mime_part present[ARRAY_SIZE(parts)];
	struct buf info = {}, list = {};
	struct envelope whole = *e;
	size_t count = 0;

	if (e->service || e->request_uri || e->calling_user || e->calling_group)
		info_build(e, &info);
	if (e->target)
		list_build(e, &list);
	whole.info = buf_view(&info);
	whole.list = buf_view(&list);
	for (const struct part *p = parts; p < parts + ARRAY_SIZE(parts); p++)
		if (part_in(&whole, p)->n)
			present[count++] = (struct mime_part){
				.type = span_of(p->type),
				.body = *part_in(&whole, p),
			};
	/* The SDP of a bearer announcement is no offer. */
	if (e->sdp.n && e->usage.n)
		present[0].disposition = "render";
	if (count)
		mime_build(type, body, present, count);
	buf_free(&info);
	buf_free(&list);
}
