// SPDX-License-Identifier: GPL-2.0-or-later
#include "proto/mbms_sdp.h"
#include "proto/sdp.h"
#include "proto/text.h"

/* Of "IN IP4 group/ttl" */
static struct span connection_host(struct span value)
{
	span_word(&value);
	span_word(&value);
	value = span_word(&value);
	return span_cut(&value, '/');
}

static bool read_media(struct span value, uint64_t *port)
{
	bool application = span_is(span_word(&value), "application");

	value = span_word(&value);
	return application && span_u64(span_cut(&value, '/'), UINT16_MAX, port);
}

const char *mbms_sdp_parse(struct span text, unsigned int line,
			   struct mbms_sdp *sdp)
{
	struct span host = NO_SPAN;
	uint64_t port = 0;

	*sdp = (struct mbms_sdp){};
	if (text.n > SDP_SIZE_MAX)
		return "the SDP is too long";
	if (!span_eq(span_trim(span_cut(&text, '\n')), span_of("v=0")))
		return "the SDP does not begin with v=0";
	while (text.p) {
		struct span value = span_trim(span_cut(&text, '\n'));

		if (span_skip(&value, "m=")) {
			if (++sdp->line_count == line &&
			    !read_media(value, &port))
				return "GPMS names no m=application line with a port";
			continue;
		}
		/* What the media line says comes later, and so overrides. */
		if (sdp->line_count && sdp->line_count != line)
			continue;
		if (span_skip(&value, "c=")) {
			host = connection_host(value);
		} else if (span_skip(&value, "a=key-mgmt:")) {
			/* Any other kind must not pass for no key at all. */
			if (!span_is(span_word(&value), "mikey") ||
			    !span_trim(value).n)
				return "a=key-mgmt holds no MIKEY message";
			sdp->mikey = span_trim(value);
		}
	}
	if (!line || line > sdp->line_count)
		return "GPMS names a media line that the SDP does not have";
	if (!mbms_address_set(&sdp->address, host, port))
		return "the general purpose subchannel has no multicast address and port";
	return NULL;
}

void mbms_sdp_put(struct buf *out, const struct mbms_address *control,
		  unsigned int ttl, struct span mikey)
{
	const char *family = control->ipv6 ? "IN IP6" : "IN IP4";
	const char *nowhere = control->ipv6 ? "mbms.invalid" : "0.0.0.0";

	buf_printf(out, "v=0\r\no=- 1 1 %s %s\r\ns=-\r\nt=0 0\r\n", family,
		   nowhere);
	buf_printf(out, "m=message 9 udp MCDATA\r\nc=%s %s\r\n", family,
		   nowhere);
	buf_printf(out, "m=application %u udp MCDATA\r\nc=%s ", control->port,
		   family);
	mbms_address_put(out, control);
	if (!control->ipv6)
		buf_printf(out, "/%u", ttl);
	buf_str(out, "\r\n");
	if (!mikey.p)
		return;
	buf_str(out, "a=key-mgmt:mikey ");
	base64_encode(out, mikey);
	buf_str(out, "\r\n");
}
