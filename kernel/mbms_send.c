// SPDX-License-Identifier: GPL-2.0-only
/* Sending on a subchannel: from a request or a relay to multicast SRTP. */

#include "inner.h"
#include "mbms.h"
#include "outer.h"

#define MCDATA_HEADROOM                                                   \
	(LL_MAX_HEADER + sizeof(struct ipv6hdr) + sizeof(struct udphdr) + \
	 sizeof(struct mcdata_rtp) + sizeof(__be32))

/* Where a routed packet keeps its source address. */
static struct in6_addr *mcdata_mbms_source(struct sk_buff *skb)
{
	return (struct in6_addr *)skb->cb;
}

/* Before the cipher, which may finish when the caller can no longer be told. */
static bool mcdata_mbms_route(struct mcdata_mbms *mbms, struct sk_buff *skb)
{
	struct mcdata_flow flow = mbms->conf.flow;
	struct dst_entry *dst;
	struct rtable *rt;

	skb->mark = READ_ONCE(mbms->settings.mark);
	if (flow.v6) {
		dst = dst_cache_get_ip6(&mbms->route, &flow.local);
	} else {
		rt = dst_cache_get_ip4(&mbms->route, &flow.local.s6_addr32[3]);
		dst = rt ? &rt->dst : NULL;
	}
	if (!dst) {
		dst = mcdata_outer_route(mbms->object.mn->net, &flow, skb->mark,
					 READ_ONCE(mbms->settings.dscp));
		if (!dst)
			return false;
		if (flow.v6)
			dst_cache_set_ip6(&mbms->route, dst, &flow.local);
		else
			dst_cache_set_ip4(&mbms->route, dst,
					  mcdata_ipv4(&flow.local));
	}
	skb_dst_set(skb, dst);
	*mcdata_mbms_source(skb) = flow.local;
	return true;
}

/* Consume a finished RTP or RTCP packet that has @bytes of payload. */
static enum mcdata_drop_reason mcdata_mbms_output(struct mcdata_mbms *mbms,
						  struct sk_buff *skb,
						  unsigned int bytes)
{
	struct mcdata_flow flow = mbms->conf.flow;
	struct mcdata_outer outer = {
		.dsfield = READ_ONCE(mbms->settings.dscp) << 2,
		.ttl = READ_ONCE(mbms->settings.ttl),
	};
	enum mcdata_drop_reason reason;

	flow.local = *mcdata_mbms_source(skb);
	skb->dev = skb_dst(skb)->dev;
	mcdata_outer_push_udp(skb, &flow);
	reason = mcdata_outer_send(mbms->object.mn->net, skb, &flow, outer);
	if (reason == MCDATA_PASS)
		mcdata_count(&mbms->stats, MCDATA_TX,
			     (struct mcdata_volume){ 1, bytes });
	return reason;
}

/* Consume a job that the cipher has finished with, and its packet. */
static enum mcdata_drop_reason mcdata_mbms_encrypted(struct mcdata_job *job,
						     int err)
{
	struct mcdata_key *key = job->key;
	enum mcdata_drop_reason reason;

	if (err || READ_ONCE(key->mbms->dead)) {
		reason = err ? MCDATA_DROP_CIPHER : MCDATA_DROP_NO_KEY;
		kfree_skb(job->skb);
	} else {
		reason = mcdata_mbms_output(key->mbms, job->skb,
					    job->text_len +
						    (key->control ?
							     job->header_len :
							     0));
	}
	mcdata_job_free(job);
	return reason;
}

static void mcdata_mbms_resume(struct mcdata_job *job, int err)
{
	/* The key holds it for a grace period after the job. */
	struct mcdata_mbms *mbms = job->key->mbms;
	enum mcdata_drop_reason reason = mcdata_mbms_encrypted(job, err);

	if (reason != MCDATA_PASS)
		mcdata_mbms_drop(mbms, NULL, reason);
}

static void mcdata_mbms_put_trailer(const struct mcdata_key *key,
				    struct sk_buff *skb, u64 index)
{
	struct mcdata_trailer trailer = mcdata_trailer(key, index);
	u8 *at = skb_put(skb, MCDATA_TAG_LEN + trailer.len) + MCDATA_TAG_LEN;

	memcpy(at + trailer.mki, key->mki.octets, key->mki.len);
	if (trailer.counter >= 0)
		put_unaligned_be32(key->control ?
					   MCDATA_SRTCP_ENCRYPTED | index :
					   index >> 16,
				   at + trailer.counter);
}

/* Consume an RTP or RTCP packet in clear. */
static enum mcdata_drop_reason mcdata_mbms_protect(struct mcdata_key *key,
						   struct sk_buff *skb,
						   unsigned int header_len,
						   u64 index)
{
	enum mcdata_drop_reason reason;
	struct mcdata_job *job;
	int err;

	job = mcdata_job_alloc(key, &reason);
	if (!job) {
		kfree_skb(skb);
		return reason;
	}
	job->skb = skb;
	job->start = 0;
	job->header_len = header_len;
	job->text_len = skb->len - header_len;
	job->ssrc = key->mbms->ssrc;
	job->index = index;
	job->done = mcdata_mbms_resume;
	mcdata_mbms_put_trailer(key, skb, index);

	err = mcdata_job_run(job, true);
	if (err == -EINPROGRESS)
		return MCDATA_PASS;
	return mcdata_mbms_encrypted(job, err);
}

/* The index only ever rises, and with keys it never wraps. */
static bool mcdata_mbms_next_index(struct mcdata_mbms *mbms,
				   const struct mcdata_key *key, u64 *index)
{
	u64 max = mbms->conf.control ? MCDATA_SRTCP_INDEX_MAX :
				       MCDATA_SRTP_INDEX_MAX;

	spin_lock(&mbms->index_lock);
	*index = mbms->next_index;
	if (key && *index >> 16 < key->start_roc)
		*index = (u64)key->start_roc << 16 | (u16)*index;
	mbms->next_index = *index + 1;
	spin_unlock(&mbms->index_lock);
	return !key || *index <= max;
}

/* Return the length of the header. A non-zero @origin becomes the one CSRC. */
static unsigned int mcdata_mbms_push_rtp(const struct mcdata_mbms *mbms,
					 struct sk_buff *skb, u64 index,
					 u32 origin)
{
	unsigned int payload_len = skb->len;
	struct mcdata_rtp *rtp;

	if (origin)
		put_unaligned_be32(origin, skb_push(skb, sizeof(__be32)));
	rtp = skb_push(skb, sizeof(*rtp));
	rtp->flags = MCDATA_RTP_VERSION | (origin ? 1 : 0);
	rtp->payload_type = READ_ONCE(mbms->settings.payload_type);
	rtp->seq = htons(index);
	rtp->timestamp = htonl(mbms->clock_offset +
			       (u32)ktime_to_ms(ktime_get_coarse()));
	rtp->ssrc = htonl(mbms->ssrc);
	return skb->len - payload_len;
}

/* Consume a payload, which is linear and has room for headers and trailer. */
static enum mcdata_drop_reason mcdata_mbms_xmit(struct mcdata_mbms *mbms,
						struct sk_buff *skb, u32 origin)
{
	struct mcdata_key *key = rcu_dereference(mbms->active);
	unsigned int header_len = sizeof(struct mcdata_rtcp), bytes = skb->len;
	u64 index;

	if (!key && !mbms->conf.plain) {
		kfree_skb(skb);
		return MCDATA_DROP_NO_KEY;
	}
	if (!mcdata_mbms_route(mbms, skb)) {
		kfree_skb(skb);
		return MCDATA_DROP_NO_ROUTE;
	}
	if (!mcdata_mbms_next_index(mbms, key, &index)) {
		kfree_skb(skb);
		return MCDATA_DROP_INDEX_LIMIT;
	}

	if (mbms->conf.control)
		((struct mcdata_rtcp *)skb->data)->ssrc = htonl(mbms->ssrc);
	else
		header_len = mcdata_mbms_push_rtp(mbms, skb, index, origin);
	if (key)
		return mcdata_mbms_protect(key, skb, header_len, index);
	return mcdata_mbms_output(mbms, skb, bytes);
}

static struct sk_buff *mcdata_mbms_alloc_skb(unsigned int len, gfp_t gfp)
{
	struct sk_buff *skb;

	skb = alloc_skb(MCDATA_HEADROOM + len + MCDATA_TRAILER_MAX,
			gfp | __GFP_NOWARN);
	if (skb) {
		skb_reserve(skb, MCDATA_HEADROOM);
		skb_put(skb, len);
	}
	return skb;
}

/* Send an RTP payload or a whole RTCP packet, from process context. */
enum mcdata_drop_reason mcdata_mbms_send(struct mcdata_mbms *mbms,
					 const void *payload, unsigned int len)
{
	struct sk_buff *skb = mcdata_mbms_alloc_skb(len, GFP_KERNEL_ACCOUNT);
	enum mcdata_drop_reason reason = MCDATA_DROP_NO_MEMORY;

	if (skb) {
		skb_copy_to_linear_data(skb, payload, len);
		local_bh_disable();
		rcu_read_lock();
		reason = mcdata_mbms_xmit(mbms, skb, 0);
		rcu_read_unlock();
		local_bh_enable();
	}
	if (reason != MCDATA_PASS)
		mcdata_mbms_drop(mbms, NULL, reason);
	return reason;
}

static enum mcdata_drop_reason mcdata_mbms_feed_one(struct mcdata_mbms *mbms,
						    const struct sk_buff *skb,
						    u32 origin)
{
	struct sk_buff *copy;

	if (skb->len > MCDATA_PAYLOAD_MAX)
		return MCDATA_DROP_TOO_BIG;
	copy = mcdata_mbms_alloc_skb(skb->len, GFP_ATOMIC);
	if (!copy)
		return MCDATA_DROP_NO_MEMORY;
	skb_copy_bits(skb, 0, copy->data, skb->len);

	/* No device can finish a checksum inside the ciphertext. */
	if (skb->ip_summed == CHECKSUM_PARTIAL &&
	    (!skb_partial_csum_set(copy, skb_checksum_start_offset(skb),
				   skb->csum_offset) ||
	     skb_checksum_help(copy))) {
		kfree_skb(copy);
		return MCDATA_DROP_BAD_INNER;
	}
	return mcdata_mbms_xmit(mbms, copy, origin);
}

/* Send a copy of a relay's inner packet, and return whether all of it went. */
bool mcdata_mbms_feed(struct mcdata_mbms *mbms, struct sk_buff *skb, u32 origin)
{
	enum mcdata_drop_reason reason = MCDATA_PASS;
	struct sk_buff *list;

	if (skb_is_gso(skb)) {
		/* Segmenting rewrites the headers of the original. */
		skb = pskb_copy(skb, GFP_ATOMIC | __GFP_NOWARN);
		list = skb ? skb_gso_segment(skb,
					     NETIF_F_SG | NETIF_F_HW_CSUM) :
			     ERR_PTR(-ENOMEM);
		consume_skb(skb);
		if (IS_ERR_OR_NULL(list)) {
			mcdata_mbms_drop(mbms, NULL, mcdata_gso_failure(list));
			return false;
		}
		for (skb = list; skb && reason == MCDATA_PASS; skb = skb->next)
			reason = mcdata_mbms_feed_one(mbms, skb, origin);
		kfree_skb_list(list);
	} else {
		reason = mcdata_mbms_feed_one(mbms, skb, origin);
	}

	if (reason != MCDATA_PASS)
		mcdata_mbms_drop(mbms, NULL, reason);
	return reason == MCDATA_PASS;
}
