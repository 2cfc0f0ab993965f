// SPDX-License-Identifier: GPL-2.0-or-later
#include "daemon/description.h"
#include "daemon/listener.h"
#include "daemon/message.h"
#include "daemon/negotiate.h"
#include "daemon/uplink.h"
#include "proto/mime.h"
#include "proto/msrp_uri.h"
#include "proto/sds.h"

static bool path_is_secure(struct span path)
{
	while (path.n) {
		struct span uri = span_word(&path);

		if (!span_skip(&uri, "msrps:"))
			return false;
	}
	return true;
}

static void set_host(struct endpoint *ep, const char *host)
{
	struct buf uri = {};

	ep->host = xstrdup(host);
	listener_put_uri(&uri, ep->tls, host, ep->token);
	ep->uri = span_dup(buf_view(&uri));
	buf_free(&uri);
}

static bool name_ourselves(struct session *session, const struct wishes *wishes,
			   bool tls, struct refusal *r)
{
	struct endpoint *ep = &session->msrp;

	if (config->relay.uri) {
		if (!uplink_conn())
			return deny(r, "unavailable",
				    "the relay is not reachable now");
		ep->own_relay = true;
		ep->relay_path = xstrdup(uplink_path());
		conn_join(uplink_conn(), &ep->first);
	}
	ep->tls = tls;
	set_host(ep, wishes->host ? wishes->host : listener_host());
	ep->flow.from_path = span_of(ep->uri);
	return true;
}

static bool describe(struct session *session, struct sdp *sdp,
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
	ok = description_put(session, out, sdp, attributes, r);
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

static bool check_answer(const struct session *session,
			 const struct sdp *answer, struct refusal *r)
{
	const struct endpoint *ep = &session->msrp;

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
	return true;
}

bool negotiate_accept(struct session *session, const struct sdp *answer,
		      struct refusal *r)
{
	struct endpoint *ep = &session->msrp;

	if (!check_answer(session, answer, r))
		return false;
	learn_peer(ep, answer);
	ep->active = answer->setup != SDP_ACTIVE;
	return true;
}

void negotiate_move(struct session *session, const char *host)
{
	struct endpoint *ep = &session->msrp;

	/* Behind a relay, peers do not use our address. */
	if (ep->own_relay || !strcmp(host, ep->host))
		return;
	endpoint_move(session);
	free(ep->host);
	set_host(ep, host);
	description_revise(session,
			   &(struct revision){ .host = host, .path = ep->uri });
}

static bool has_same_fingerprints(const struct expectation *a,
				  const struct expectation *b)
{
	for (size_t i = 0; a->count == b->count && i < a->count; i++) {
		const struct hash *x = &a->fingerprints[i];
		const struct hash *y = &b->fingerprints[i];

		if (!span_eq(span_at(x->value, x->len),
			     span_at(y->value, y->len)))
			return false;
	}
	return a->count == b->count;
}

static bool has_same_peer(const struct endpoint *a, const struct endpoint *b)
{
	return !strcmp(a->to_path, b->to_path) &&
	       !strcmp(a->hop_host, b->hop_host) &&
	       a->hop_port == b->hop_port &&
	       has_same_fingerprints(&a->expected, &b->expected);
}

/* Is it the same stream as before, if perhaps somewhere else? */
static bool check_update(const struct session *session, const struct sdp *sdp,
			 bool *moved, struct refusal *r)
{
	const struct endpoint *ep = &session->msrp;
	struct endpoint told = { .own_relay = ep->own_relay,
				 .relay_path = ep->relay_path,
				 .sends = ep->sends,
				 .receives = ep->receives };

	if (!check_peer(session, sdp, r))
		return false;
	if (sdp->tls != ep->tls || (ep->tls && !path_is_secure(sdp->path)))
		return deny(r, "bad-sdp",
			    "a session's transport cannot change");
	learn_peer(&told, sdp);
	*moved = !has_same_peer(ep, &told);
	endpoint_forget_peer(&told);
	return (told.sends == ep->sends && told.receives == ep->receives) ||
	       deny(r, "bad-sdp", "a session's direction cannot change");
}

bool negotiate_update(struct session *session, const struct sdp *sdp,
		      bool is_offer, struct refusal *r)
{
	struct endpoint *ep = &session->msrp;
	bool active = sdp->setup != SDP_ACTIVE, moved = false;

	if ((!is_offer && !check_answer(session, sdp, r)) ||
	    !check_update(session, sdp, &moved, r))
		return false;
	if (is_offer) {
		active = sdp->setup == SDP_ACTPASS ? ep->active :
						     sdp->setup == SDP_PASSIVE;
		description_revise(session, &(struct revision){
						    .setup = active ? "active" :
								      "passive",
					    });
	}
	if (!moved && !ep->former_uri)
		return true;
	endpoint_unbind(session);
	endpoint_forget_peer(ep);
	learn_peer(ep, sdp);
	ep->active = active;
	endpoint_start(session);
	return true;
}
