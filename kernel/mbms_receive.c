// SPDX-License-Identifier: GPL-2.0-only
/* Receiving on a subchannel: from multicast SRTP to sockets or a device. */

#include "device.h"
#include "hook.h"
#include "mbms.h"
#include "replay.h"

/* A datagram. skb->data is its IP header, and all of it is linear. */
struct mcdata_datagram {
	struct sk_buff *skb;
	unsigned int start; /* of the RTP or RTCP header */
	unsigned int header_len;
	int (*deliver)(struct net *net, struct sock *sk, struct sk_buff *skb);
};

/* One way to read a packet. */
struct mcdata_guess {
	struct mcdata_key *key;
	u64 index;
	unsigned int text_len;
};

/* Remove @len octets behind the UDP header, by moving the headers up. */
static void mcdata_mbms_strip(struct sk_buff *skb, unsigned int start,
			      unsigned int len, bool v6)
{
	if (len) {
		memmove(skb->data + len, skb->data, start);
		__skb_pull(skb, len);
		skb->network_header += len;
		skb->transport_header += len;
	}
	((struct udphdr *)(skb->data + start) - 1)->len =
		htons(skb->len - start + sizeof(struct udphdr));

	if (v6) {
		ipv6_hdr(skb)->payload_len =
			htons(skb->len - sizeof(struct ipv6hdr));
	} else {
		csum_replace2(&ip_hdr(skb)->check, ip_hdr(skb)->tot_len,
			      htons(skb->len));
		ip_hdr(skb)->tot_len = htons(skb->len);
	}
	skb->ip_summed = CHECKSUM_UNNECESSARY;
	skb->csum_level = 0;
}

/* The payload is an IP packet from a relay, and the CSRC names its origin. */
static enum mcdata_drop_reason
mcdata_mbms_to_device(struct mcdata_mbms *mbms, struct net_device *dev,
		      const struct mcdata_datagram *dg)
{
	const struct mcdata_rtp *rtp = (void *)(dg->skb->data + dg->start);
	u32 member = READ_ONCE(mbms->settings.member);
	enum mcdata_drop_reason reason;
	struct sk_buff *skb = dg->skb;

	if (member && rtp->flags & MCDATA_RTP_CSRC_MASK &&
	    get_unaligned_be32(rtp + 1) == member)
		return MCDATA_DROP_OWN_PACKET;
	if (!(READ_ONCE(dev->flags) & IFF_UP))
		return MCDATA_DROP_DEVICE_DOWN;

	__skb_pull(skb, dg->start + dg->header_len);
	skb->ip_summed = CHECKSUM_NONE;
	skb->csum_valid = 0;
	skb->mark = 0;
	reason = mcdata_inner_check(skb);
	if (reason != MCDATA_PASS)
		return reason;

	mcdata_count(&mbms->stats, MCDATA_RX, mcdata_inner_volume(skb));
	if (!mcdata_device_receive(dev, skb))
		mcdata_mbms_drop(mbms, NULL, MCDATA_DROP_OUTPUT);
	return MCDATA_PASS;
}

/* Pass on an RTP or RTCP packet in clear. Unless it is refused, it is gone. */
static __always_inline enum mcdata_drop_reason
mcdata_mbms_deliver(struct mcdata_mbms *mbms, const struct mcdata_datagram *dg)
{
	struct net_device *dev = READ_ONCE(mbms->settings.deliver);
	struct sk_buff *skb = dg->skb;
	struct mcdata_volume volume = { 1, skb->len - dg->start };
	unsigned int cut = 0, padding = 0;

	if (!mbms->conf.control) {
		volume.bytes -= dg->header_len;
		if (unlikely(skb->data[dg->start] & MCDATA_RTP_PADDING)) {
			padding = skb->data[skb->len - 1];
			if (!padding || padding > volume.bytes)
				return MCDATA_DROP_BAD_HEADER;
			volume.bytes -= padding;
		}
		if (dev || !READ_ONCE(mbms->settings.keep_rtp)) {
			__skb_trim(skb, skb->len - padding);
			cut = dg->header_len;
		}
		if (dev)
			return mcdata_mbms_to_device(mbms, dev, dg);
	}

	mcdata_mbms_strip(skb, dg->start, cut, mbms->conf.flow.v6);
	if (!mbms->conf.plain)
		skb->mark = READ_ONCE(mbms->settings.mark);
	mcdata_count(&mbms->stats, MCDATA_RX, volume);
	dg->deliver(mbms->object.mn->net, NULL, skb);
	return MCDATA_PASS;
}

/* The ROCs worth trying for a packet that does not carry its own. */
static unsigned int mcdata_mbms_rocs(struct mcdata_mbms *mbms,
				     const struct mcdata_key *key,
				     const struct mcdata_rtp *rtp, u32 rocs[2])
{
	/* A newer key may know of wraps that went by while we heard nothing. */
	if (mcdata_replay_estimate(mbms->replay, ntohl(rtp->ssrc),
				   ntohs(rtp->seq), &rocs[0])) {
		rocs[1] = key->start_roc;
		return rocs[1] > rocs[0] ? 2 : 1;
	}
	/* A new sender may have wrapped since the ROC was signalled. */
	rocs[0] = key->start_roc;
	rocs[1] = key->start_roc + 1;
	return rocs[1] ? 2 : 1;
}

static inline bool mcdata_mki_at(const struct mcdata_mki *mki, const u8 *at)
{
	return !memcmp(at, mki->octets, MCDATA_MKI_MIN) &&
	       (mki->len == MCDATA_MKI_MIN ||
		!memcmp(at, mki->octets, MCDATA_MKI_MAX));
}

/* Keys differ in their trailers, so the end of a packet can match the MKIs of
 * several: at most one for each of the four layouts. Count the ways to read it,
 * and set @guess to the one numbered @attempt, or @reason to why there is none.
 */
static __always_inline unsigned int
mcdata_mbms_guess(struct mcdata_mbms *mbms, const struct mcdata_datagram *dg,
		  unsigned int attempt, struct mcdata_guess *guess,
		  enum mcdata_drop_reason *reason)
{
	const struct mcdata_rtp *rtp = (void *)(dg->skb->data + dg->start);
	unsigned int room = dg->skb->len - dg->start - dg->header_len;
	const u8 *end = skb_tail_pointer(dg->skb), *at;
	unsigned int total = 0, count;
	struct mcdata_trailer trailer;
	u16 seq = ntohs(rtp->seq);
	struct mcdata_key *key;
	u32 counters[2];

	*reason = attempt ? MCDATA_DROP_AUTH : MCDATA_DROP_NO_KEY;
	list_for_each_entry_rcu(key, &mbms->keys, node) {
		trailer = mcdata_trailer(key, seq);
		if (room < MCDATA_TAG_LEN + trailer.len) {
			*reason = MCDATA_DROP_TRUNCATED;
			continue;
		}
		at = end - trailer.len;
		if (!mcdata_mki_at(&key->mki, at + trailer.mki))
			continue;

		count = 1;
		if (trailer.counter < 0)
			count = mcdata_mbms_rocs(mbms, key, rtp, counters);
		else
			counters[0] = get_unaligned_be32(at + trailer.counter);
		if (key->control && !(counters[0] & MCDATA_SRTCP_ENCRYPTED)) {
			*reason = MCDATA_DROP_BAD_HEADER;
			continue;
		}

		if (attempt - total < count) {
			guess->key = key;
			guess->text_len = room - MCDATA_TAG_LEN - trailer.len;
			guess->index = counters[attempt - total];
			if (key->control)
				guess->index &= MCDATA_SRTCP_INDEX_MAX;
			else
				guess->index = guess->index << 16 | seq;
		}
		total += count;
	}
	return total;
}

/* Take a job back from the cipher. Return true if another guess is due, with
 * the copy of the packet that is now in @dg.
 */
static __always_inline bool mcdata_mbms_decrypted(struct mcdata_job *job,
						  int err,
						  struct mcdata_datagram *dg)
{
	struct mcdata_key *key = job->key;
	struct mcdata_mbms *mbms = key->mbms;
	enum mcdata_drop_reason reason;

	if (unlikely(job->spare)) {
		if (err == -EBADMSG) {
			consume_skb(dg->skb);
			dg->skb = job->spare;
			return true;
		}
		consume_skb(job->spare);
	}

	if (unlikely(err))
		reason = err == -EBADMSG ? MCDATA_DROP_AUTH :
					   MCDATA_DROP_CIPHER;
	else if (unlikely(READ_ONCE(mbms->dead)))
		reason = MCDATA_DROP_NO_KEY;
	else
		reason = mcdata_replay_accept(mbms->replay, job->ssrc,
					      job->index, key->slot);
	if (likely(reason == MCDATA_PASS)) {
		__skb_trim(dg->skb, dg->start + dg->header_len + job->text_len);
		reason = mcdata_mbms_deliver(mbms, dg);
	}
	if (unlikely(reason != MCDATA_PASS))
		mcdata_mbms_drop(mbms, dg->skb, reason);
	return false;
}

static void mcdata_mbms_resume(struct mcdata_job *job, int err);

/* Consume a protected packet, beginning with the guess numbered @attempt. */
static void mcdata_mbms_unprotect(struct mcdata_mbms *mbms,
				  struct mcdata_datagram *dg,
				  unsigned int attempt)
{
	unsigned int ssrc_at = mbms->conf.control ?
				       offsetof(struct mcdata_rtcp, ssrc) :
				       offsetof(struct mcdata_rtp, ssrc);
	struct net_device *dev = dg->skb->dev;
	struct mcdata_guess guess = {};
	enum mcdata_drop_reason reason;
	struct mcdata_job *job;
	unsigned int total;
	bool again;
	int err;

	for (;; attempt++) {
		total = mcdata_mbms_guess(mbms, dg, attempt, &guess, &reason);
		job = attempt < total ? mcdata_job_alloc(guess.key, &reason) :
					NULL;
		if (unlikely(!job))
			break;

		/* Decryption destroys the packet even if the guess is wrong. */
		job->spare = NULL;
		if (unlikely(attempt + 1 < total)) {
			job->spare = skb_copy(dg->skb,
					      GFP_ATOMIC | __GFP_NOWARN);
			if (!job->spare) {
				mcdata_job_free(job);
				reason = MCDATA_DROP_NO_MEMORY;
				break;
			}
		}
		job->skb = dg->skb;
		job->start = dg->start;
		job->header_len = dg->header_len;
		job->deliver = dg->deliver;
		job->text_len = guess.text_len;
		job->index = guess.index;
		job->ssrc =
			get_unaligned_be32(dg->skb->data + dg->start + ssrc_at);
		job->attempt = attempt;
		job->done = mcdata_mbms_resume;

		dev_hold(dev);
		err = mcdata_job_run(job, false);
		if (err == -EINPROGRESS)
			return;
		dev_put(dev);

		again = mcdata_mbms_decrypted(job, err, dg);
		mcdata_job_free(job);
		if (likely(!again))
			return;
	}
	mcdata_mbms_drop(mbms, dg->skb, reason);
}

static void mcdata_mbms_resume(struct mcdata_job *job, int err)
{
	struct mcdata_datagram dg = {
		.skb = job->skb,
		.start = job->start,
		.header_len = job->header_len,
		.deliver = job->deliver,
	};
	struct net_device *dev = dg.skb->dev;

	if (mcdata_mbms_decrypted(job, err, &dg))
		mcdata_mbms_unprotect(job->key->mbms, &dg, job->attempt + 1);
	mcdata_job_free(job);
	dev_put(dev);
}

static bool mcdata_mbms_sum_ok(struct sk_buff *skb, unsigned int offset,
			       bool v6)
{
	unsigned int len = skb->len - offset;

	if (v6 || skb->ip_summed == CHECKSUM_COMPLETE)
		return !nf_checksum(skb, NF_INET_LOCAL_IN, offset, IPPROTO_UDP,
				    v6 ? AF_INET6 : AF_INET);
	/* The packet is linear, so the plain sum will do. */
	return !csum_tcpudp_magic(ip_hdr(skb)->saddr, ip_hdr(skb)->daddr, len,
				  IPPROTO_UDP,
				  csum_partial(skb->data + offset, len, 0));
}

/* Do the checks of the UDP layer, and get the packet ready to be rewritten. */
static __always_inline enum mcdata_drop_reason
mcdata_mbms_check_udp(struct sk_buff *skb, unsigned int offset, bool v6)
{
	const struct udphdr *uh = (struct udphdr *)(skb->data + offset);
	unsigned int len = ntohs(uh->len);
	bool summed = uh->check;

	if (unlikely(len < sizeof(*uh) || len > skb->len - offset ||
		     pskb_trim_rcsum(skb, offset + len)))
		return MCDATA_DROP_TRUNCATED;
	if (unlikely(skb_linearize_cow(skb)))
		return MCDATA_DROP_NO_MEMORY;
	if (!summed)
		return v6 ? MCDATA_DROP_BAD_CHECKSUM : MCDATA_PASS;
	if (skb_csum_unnecessary(skb) || mcdata_mbms_sum_ok(skb, offset, v6))
		return MCDATA_PASS;
	return MCDATA_DROP_BAD_CHECKSUM;
}

static __always_inline enum mcdata_drop_reason
mcdata_mbms_parse(struct mcdata_datagram *dg, bool control)
{
	unsigned int len = dg->skb->len - dg->start;
	const u8 *header = dg->skb->data + dg->start;

	dg->header_len = control ? sizeof(struct mcdata_rtcp) :
				   sizeof(struct mcdata_rtp);
	if (unlikely(len < dg->header_len))
		return MCDATA_DROP_TRUNCATED;
	if (unlikely((*header & MCDATA_RTP_VERSION_MASK) != MCDATA_RTP_VERSION))
		return MCDATA_DROP_BAD_HEADER;
	if (control)
		return MCDATA_PASS;

	dg->header_len += 4 * (*header & MCDATA_RTP_CSRC_MASK);
	if (unlikely(*header & MCDATA_RTP_EXTENSION)) {
		dg->header_len += 4;
		if (len < dg->header_len)
			return MCDATA_DROP_TRUNCATED;
		dg->header_len +=
			4 * get_unaligned_be16(header + dg->header_len - 2);
	}
	return len < dg->header_len ? MCDATA_DROP_TRUNCATED : MCDATA_PASS;
}

/* Consume one datagram, whose UDP header is at @offset. */
static void mcdata_mbms_receive(struct mcdata_mbms *mbms, struct sk_buff *skb,
				const struct nf_hook_state *state,
				unsigned int offset)
{
	struct mcdata_datagram dg = {
		.skb = skb,
		.start = offset + sizeof(struct udphdr),
		.deliver = state->okfn,
	};
	enum mcdata_drop_reason reason;

	reason = mcdata_mbms_check_udp(skb, offset, mbms->conf.flow.v6);
	if (likely(reason == MCDATA_PASS))
		reason = mcdata_mbms_parse(&dg, mbms->conf.control);

	if (likely(reason == MCDATA_PASS)) {
		if (mbms->conf.plain) {
			reason = mcdata_mbms_deliver(mbms, &dg);
		} else if (likely(skb_dst_force(skb))) {
			/* The cipher may keep it beyond this RCU section. */
			mcdata_mbms_unprotect(mbms, &dg, 0);
		} else {
			reason = MCDATA_DROP_NO_ROUTE;
		}
	}
	if (unlikely(reason != MCDATA_PASS))
		mcdata_mbms_drop(mbms, skb, reason);
}

/* UDP GRO, or GSO across a virtual link, puts many datagrams in one buffer. */
static noinline void mcdata_mbms_receive_gso(struct mcdata_mbms *mbms,
					     struct sk_buff *skb,
					     const struct nf_hook_state *state,
					     unsigned int offset)
{
	unsigned int resume_at = skb_transport_offset(skb);
	struct sk_buff *list, *next;

	/* Any other kind is one datagram that has yet to be fragmented. */
	if (!(skb_shinfo(skb)->gso_type & SKB_GSO_UDP_L4)) {
		if (skb_unclone(skb, GFP_ATOMIC)) {
			mcdata_mbms_drop(mbms, skb, MCDATA_DROP_NO_MEMORY);
			return;
		}
		skb_gso_reset(skb);
		mcdata_mbms_receive(mbms, skb, state, offset);
		return;
	}

	list = __skb_gso_segment(skb, NETIF_F_SG | NETIF_F_HW_CSUM, false);
	if (IS_ERR_OR_NULL(list)) {
		mcdata_mbms_drop(mbms, skb, mcdata_gso_failure(list));
		return;
	}
	consume_skb(skb);

	skb_list_walk_safe(list, skb, next) {
		skb_mark_not_on_list(skb);
		skb_set_transport_header(skb, resume_at);
		if (pskb_may_pull(skb, offset + sizeof(struct udphdr)))
			mcdata_mbms_receive(mbms, skb, state, offset);
		else
			mcdata_mbms_drop(mbms, skb, MCDATA_DROP_TRUNCATED);
	}
}

/* Of the subchannels from @first on that have its group and port, one for the
 * packet's source comes before one for any source.
 */
static noinline struct mcdata_mbms *
mcdata_mbms_choose(struct mcdata_mbms *first, const struct sk_buff *skb,
		   u32 link)
{
	const struct mcdata_flow *flow = &first->conf.flow;
	struct mcdata_mbms *mbms = first, *best = NULL;
	struct in6_addr source, group;

	mcdata_header_addrs(skb->data, flow->v6, &source, &group);
	hlist_for_each_entry_from_rcu(mbms, node) {
		const struct mcdata_flow *other = &mbms->conf.flow;

		if (other->link != link || other->v6 != flow->v6 ||
		    other->remote_port != flow->remote_port ||
		    !ipv6_addr_equal(&other->remote, &group))
			continue;
		if (!mbms->conf.has_source)
			best = mbms;
		else if (ipv6_addr_equal(&other->local, &source))
			return mbms;
	}
	return best;
}

/* @first is the first subchannel in the bucket to have the group and port. If
 * none has the device and source too, the packet must still not reach the
 * sockets, which could not tell the difference.
 */
static __always_inline unsigned int
mcdata_mbms_take(struct mcdata_mbms *first, struct sk_buff *skb,
		 const struct nf_hook_state *state, unsigned int offset)
{
	const struct mcdata_flow *flow = &first->conf.flow;
	enum mcdata_drop_reason reason = MCDATA_DROP_BAD_SOURCE;
	u32 link = mcdata_hook_port(skb, flow->v6);
	struct mcdata_mbms *best = first;

	if (flow->link != link || first->conf.has_source ||
	    READ_ONCE(first->node.next))
		best = mcdata_mbms_choose(first, skb, link);
	if (likely(best))
		reason = mcdata_hook_admit(skb, flow->v6);
	if (unlikely(reason != MCDATA_PASS))
		mcdata_mbms_drop(best ?: first, skb, reason);
	else if (unlikely(skb_is_gso(skb)))
		mcdata_mbms_receive_gso(best, skb, state, offset);
	else
		mcdata_mbms_receive(best, skb, state, offset);
	return NF_STOLEN;
}

/* The netfilter verdict on multicast UDP, whose header is linear at @offset. */
__flatten unsigned int mcdata_mbms_hook(struct mcdata_net *mn,
					struct sk_buff *skb,
					const struct nf_hook_state *state,
					bool v6, unsigned int offset)
{
	struct mcdata_mbms *mbms;
	__be32 last_word;
	__be16 port;

	port = ((struct udphdr *)(skb->data + offset))->dest;
	last_word = mcdata_group_word(skb, v6);

	hlist_for_each_entry_rcu(mbms, mcdata_group_bucket(mn, last_word, port),
				 node) {
		const struct mcdata_flow *flow = &mbms->conf.flow;

		if (flow->remote_port == port && flow->v6 == v6 &&
		    flow->remote.s6_addr32[3] == last_word &&
		    (!v6 ||
		     ipv6_addr_equal(&flow->remote, &ipv6_hdr(skb)->daddr)))
			return mcdata_mbms_take(mbms, skb, state, offset);
	}
	return NF_ACCEPT;
}
