// SPDX-License-Identifier: GPL-2.0-or-later
#include <inttypes.h>

#include "daemon/description.h"
#include "proto/text.h"

void description_mirror(struct sdp *sdp, const struct sdp *offer)
{
	if (!offer)
		return;
	memcpy(sdp->media, offer->media, sizeof(sdp->media));
	sdp->media_count = offer->media_count;
	sdp->media_index = offer->media_index;
}

bool description_put(struct session *session, struct buf *out, struct sdp *sdp,
		     struct span attributes, struct refusal *r)
{
	static uint32_t first_id;

	while (attributes.n) {
		if (sdp->passed_count == SDP_PASSED_MAX)
			return deny(
				r, "limit",
				"the SDP would have more than %d extra attributes",
				SDP_PASSED_MAX);
		sdp->passed[sdp->passed_count++] = span_cut(&attributes, '\n');
	}
	/* With the address, the serial number makes it unique. */
	if (!first_id)
		random_bytes(&first_id, sizeof(first_id));
	sdp_put(out, sdp, first_id + session->serial);
	session->description = span_dup(buf_view(out));
	return out->n <= SDP_SIZE_MAX ||
	       deny(r, "limit", "the SDP would be longer than %d octets",
		    SDP_SIZE_MAX);
}

/* @line ends with its carriage return. */
static void revise_line(struct buf *out, struct span line,
			const struct revision *new)
{
	struct span value = line;

	if (new->host && span_skip(&value, "c="))
		buf_printf(out, "c=IN IP%d %s\r",
			   strchr(new->host, ':') ? 6 : 4, new->host);
	else if (new->path && span_skip(&value, "a=path:"))
		buf_printf(out, "a=path:%s\r", new->path);
	else if (new->setup && span_skip(&value, "a=setup:"))
		buf_printf(out, "a=setup:%s\r", new->setup);
	else
		buf_span(out, line);
	buf_byte(out, '\n');
}

void description_revise(struct session *session,
			const struct revision *revision)
{
	char *old = session->description;
	struct span rest = span_of(old), start, id;
	struct buf body = {};
	uint64_t version = 0;

	/* "v=0\r\no=- ID VERSION ", and all that follows */
	start = span_cut(&rest, ' ');
	id = span_cut(&rest, ' ');
	span_u64(span_cut(&rest, ' '), INT64_MAX, &version);
	for (struct span lines = rest; lines.n;)
		revise_line(&body, span_cut(&lines, '\n'), revision);
	if (!span_eq(buf_view(&body), rest)) {
		session->description = xprintf("%.*s %.*s %" PRIu64 " %s",
					       (int)start.n, start.p, (int)id.n,
					       id.p, version + 1,
					       buf_cstr(&body));
		free(old);
	}
	buf_free(&body);
}

bool description_matches(const struct session *session, const struct sdp *sdp)
{
	struct sdp ours;

	return !sdp_parse(span_of(session->description), &ours) &&
	       ours.media_count == sdp->media_count &&
	       ours.media_index == sdp->media_index;
}
