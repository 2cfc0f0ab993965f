// SPDX-License-Identifier: GPL-2.0-or-later
#include "daemon/listener.h"
#include "daemon/message.h"
#include "daemon/negotiate.h"
#include "daemon/uplink.h"
#include "proto/mime.h"
#include "proto/msrp_uri.h"
#include "proto/sds.h"
#include "proto/text.h"

void description_mirror(struct sdp *sdp, const struct sdp *offer)
{
	if (!offer)
		return;
	memcpy(sdp->media, offer->media, sizeof(sdp->media));
	sdp->media_count = offer->media_count;
	sdp->media_index = offer->media_index;
}

bool description_put(struct buf *out, struct sdp *sdp, struct span attributes,
		     struct refusal *r)
{
	uint32_t id;

	while (attributes.n) {
		if (sdp->passed_count == SDP_PASSED_MAX)
			return deny(
				r, "limit",
				"the SDP would have more than %d extra attributes",
				SDP_PASSED_MAX);
		sdp->passed[sdp->passed_count++] = span_cut(&attributes, '\n');
	}
	random_bytes(&id, sizeof(id));
	sdp_put(out, sdp, id);
	return out->n <= SDP_SIZE_MAX ||
	       deny(r, "limit", "the SDP would be longer than %d octets",
		    SDP_SIZE_MAX);
}

static bool path_is_secure(struct span path)
{
	while (path.n) {
		struct span uri = span_word(&path);

		if (!span_skip(&uri, "msrps:"))
			return false;
	}
	return true;
}

static bool name_ourselves(struct session *session, const struct wishes *wishes,
			   bool tls, struct refusal *r)
{
	struct endpoint *ep = &session->msrp;
	struct buf uri = {};

	if (config->relay.uri) {
		if (!uplink_conn())
			return deny(r, "unavailable",
				    "the relay is not reachable now");
		ep->own_relay = true;
		ep->relay_path = xstrdup(uplink_path());
		conn_join(uplink_conn(), &ep->first);
	}
	ep->tls = tls;
	ep->host = xstrdup(wishes->host ? wishes->host : listener_host());
	listener_put_uri(&uri, tls, ep->host, ep->token);
	ep->uri = span_dup(buf_view(&uri));
	ep->flow.from_path = span_of(ep->uri);
	buf_free(&uri);
	return true;
}

static bool describe(const struct session *session, struct sdp *sdp,
		     struct span attributes, struct buf *out, struct refusal *r)
{
	const struct endpoint *ep = &session->msrp;
	bool file = session->service == SERVICE_FD;
	struct buf path = {};
	bool ok;

	/* Others reach us through our relays in the order opposite to ours. */
	msrp_path_put_reversed(&path, span_of(ep->relay_path));
	buf_str(&path, ep->uri);
	sdp->kind = SDP_MSRP;
	sdp->address = span_of(ep->host);
	sdp->port = listener_port();
	sdp->tls = ep->tls;
	sdp->path = buf_view(&path);
	sdp->accept_types = span_of(file ? SDS_SIGNALLING_TYPE
					    " " FD_FILE_TYPE :
					   SDS_ACCEPT_TYPES);
	sdp->max_size = file ? 0 : config->max_message;
	if (ep->sends)
		sdp->direction = ep->receives ? SDP_SENDRECV : SDP_SENDONLY;
	else
		sdp->direction = ep->receives ? SDP_RECVONLY : SDP_INACTIVE;
	sdp->fingerprints[0] = *credentials_fingerprint();
	sdp->fingerprint_count = ep->tls;
	ok = description_put(out, sdp, attributes, r);
	buf_free(&path);
	return ok;
}

static bool check_peer(const struct session *session, const struct sdp *sdp,
		       struct refusal *r)
{
	bool relayed = msrp_path_rest(sdp->path).n;
	struct msrp_uri hop;

	if (sdp->kind != SDP_MSRP)
		return deny(r, "bad-sdp", "the SDP has no MSRP stream");
	msrp_uri_parse(msrp_path_first(sdp->path), &hop);
	if (!span_is(hop.transport, "tcp"))
		return deny(r, "bad-sdp",
			    "a=path names a transport other than tcp");
	if (!(sdp->tls && path_is_secure(sdp->path)) &&
	    !config->allow_plaintext)
		return deny(
			r, "bad-sdp",
			"the SDP asks for plain TCP, which needs --allow-plaintext");
	if (!relayed && hop.tls != sdp->tls)
		return deny(r, "bad-sdp",
			    "a=path and the m= line disagree about TLS");
	if (sdp->tls && sdp->has_fingerprint && !sdp->fingerprint_count)
		return deny(r, "bad-sdp",
			    "a=fingerprint must use SHA-256 or better");
	if (sdp->setup == SDP_HOLDCONN)
		return deny(r, "bad-sdp",
			    "a=setup:holdconn is not allowed for MSRP");
	if (sdp->accept_types.p && session->service != SERVICE_FD &&
	    !mime_accepts(sdp->accept_types, span_of(SDS_SIGNALLING_TYPE)))
		return deny(r, "bad-sdp",
			    "a=accept-types lacks " SDS_SIGNALLING_TYPE);
	return true;
}

static void learn_peer(struct endpoint *ep, const struct sdp *sdp)
{
	struct msrp_uri hop;
	bool cema;

	msrp_uri_parse(msrp_path_first(sdp->path), &hop);
	ep->peer_relay = msrp_path_rest(sdp->path).n;
	ep->to_path = xprintf("%s%s%.*s", ep->own_relay ? ep->relay_path : "",
			      ep->own_relay ? " " : "", (int)sdp->path.n,
			      sdp->path.p);
	ep->flow.to_path = span_of(ep->to_path);
	ep->flow.chunk_size = ep->own_relay || ep->peer_relay ?
				      config->relay_chunk_size :
				      config->chunk_size;
	ep->peer_max_size = sdp->max_size;
	ep->sends &= sdp->direction == SDP_SENDRECV ||
		     sdp->direction == SDP_RECVONLY;
	ep->receives &= sdp->direction == SDP_SENDRECV ||
			sdp->direction == SDP_SENDONLY;

	/* RFC 6714: a middlebox may have rewritten the c= and m= lines. */
	cema = sdp->cema && !ep->own_relay && !ep->peer_relay;
	ep->hop_host = span_dup(cema ? sdp->address : hop.host);
	ep->hop_port = cema ? sdp->port : hop.port ? hop.port : MSRP_PORT;
	ep->hop_tls = hop.tls;
	ep->expected.name = span_dup(hop.host);
	/* The fingerprint is the far end's, and not its relay's. */
	if (!ep->peer_relay && sdp->fingerprint_count) {
		size_t size = sdp->fingerprint_count * sizeof(struct hash);

		ep->expected.fingerprints = memcpy(xmalloc(size),
						   sdp->fingerprints, size);
		ep->expected.count = sdp->fingerprint_count;
	}
}

bool negotiate_offer(struct session *session, const struct wishes *wishes,
		     struct buf *out, struct refusal *r)
{
	bool tls = wishes->transport == TRANSPORT_TLS;
	struct sdp sdp = { .setup = SDP_ACTPASS, .cema = !config->relay.uri };
	struct endpoint *ep = &session->msrp;

	if (!tls && !config->allow_plaintext)
		return deny(r, "forbidden",
			    "plain TCP needs --allow-plaintext");
	ep->sends = true;
	ep->receives = !service_is_one_way(session->service);
	return name_ourselves(session, wishes, tls, r) &&
	       describe(session, &sdp, wishes->attributes, out, r);
}

bool negotiate_answer(struct session *session, const struct wishes *wishes,
		      const struct sdp *offer, struct buf *out,
		      struct refusal *r)
{
	struct sdp sdp = {};
	struct endpoint *ep = &session->msrp;

	if (!check_peer(session, offer, r) ||
	    !name_ourselves(session, wishes, offer->tls, r))
		return false;
	ep->sends = !service_is_one_way(session->service);
	ep->receives = true;
	learn_peer(ep, offer);
	/* A client may be behind a NAT, so it connects if it may. */
	if (offer->setup != SDP_ACTPASS)
		ep->active = offer->setup == SDP_PASSIVE;
	else if (wishes->setup)
		ep->active = wishes->setup == SDP_ACTIVE;
	else
		ep->active = config->roles == ROLE_CLIENT && !ep->own_relay;
	sdp.setup = ep->active ? SDP_ACTIVE : SDP_PASSIVE;
	sdp.cema = offer->cema && !ep->own_relay && !ep->peer_relay;
	description_mirror(&sdp, offer);
	/* RFC 5547 wants these two back. */
	for (size_t i = 0; i < offer->passed_count; i++) {
		struct span name = offer->passed[i];

		if (span_skip(&name, "file-selector:") ||
		    span_skip(&name, "file-transfer-id:"))
			sdp.passed[sdp.passed_count++] = offer->passed[i];
	}
	return describe(session, &sdp, wishes->attributes, out, r);
}

bool negotiate_accept(struct session *session, const struct sdp *answer,
		      struct refusal *r)
{
	struct endpoint *ep = &session->msrp;

	if (!check_peer(session, answer, r))
		return false;
	if (answer->tls != ep->tls ||
	    (ep->tls && !path_is_secure(answer->path)))
		return deny(r, "bad-sdp",
			    "the answer's transport is not the offer's");
	if (answer->setup == SDP_ACTPASS)
		return deny(
			r, "bad-sdp",
			"this is an offer: an answer cannot have a=setup:actpass");
	if (service_is_one_way(session->service) &&
	    (answer->direction == SDP_SENDONLY ||
	     answer->direction == SDP_INACTIVE))
		return deny(r, "bad-sdp", "the answerer will not receive");
	learn_peer(ep, answer);
	ep->active = answer->setup != SDP_ACTIVE;
	return true;
}
