/* SPDX-License-Identifier: GPL-2.0-only */
/* SRTP and SRTCP with AES-GCM (RFC 7714): formats, keys and the cipher. */
#ifndef MCDATA_SRTP_H
#define MCDATA_SRTP_H

#include <crypto/aead.h>
#include <crypto/gcm.h>
#include <linux/netfilter.h>
#include <linux/scatterlist.h>

#include "compat.h"
#include "stats.h"

struct mcdata_mbms;

struct mcdata_rtp {
	u8 flags;
	u8 payload_type;
	__be16 seq;
	__be32 timestamp;
	__be32 ssrc;
} __packed;

struct mcdata_rtcp {
	u8 flags;
	u8 type;
	__be16 length;
	__be32 ssrc;
} __packed;

/* The first octet of both. */
#define MCDATA_RTP_VERSION_MASK 0xc0
#define MCDATA_RTP_VERSION 0x80
#define MCDATA_RTP_PADDING 0x20
#define MCDATA_RTP_EXTENSION 0x10
#define MCDATA_RTP_CSRC_MASK 0x0f

#define MCDATA_SRTCP_ENCRYPTED BIT(31)
#define MCDATA_SRTCP_INDEX_MAX (BIT_ULL(31) - 1)
#define MCDATA_SRTP_INDEX_MAX (BIT_ULL(48) - 1)

#define MCDATA_TAG_LEN 16
#define MCDATA_MKI_MIN 4
#define MCDATA_MKI_MAX 8
#define MCDATA_TRAILER_MAX (MCDATA_TAG_LEN + MCDATA_MKI_MAX + sizeof(__be32))

struct mcdata_mki {
	u8 len;
	u8 octets[MCDATA_MKI_MAX];
};

/**
 * struct mcdata_key - the session key that one master key yields
 * @node: in the subchannel, oldest first, under RCU
 * @mki: names it in packets
 * @control: it is for SRTCP
 * @roc_interval: the R of RFC 4771, or 0
 * @bits: of the master key
 * @start_roc: see the netlink specification
 * @slot: a small number that no other key of the subchannel has
 * @refs: one from the subchannel, and one for each job
 * @aead: holds the session key
 * @salt: the session salt
 * @mbms: its subchannel, to which it holds a reference
 * @added: in jiffies
 * @free_work: wipes it
 */
struct mcdata_key {
	struct list_head node;
	struct mcdata_mki mki;
	bool control;
	u16 roc_interval;
	u16 bits;
	u32 start_roc;
	u8 slot;
	refcount_t refs;
	struct crypto_aead *aead;
	__be32 salt[MCDATA_SALT_LEN / 4];
	struct mcdata_mbms *mbms;
	u64 added;
	struct rcu_work free_work;
};

/**
 * struct mcdata_trailer - what follows the tag
 * @len: its length
 * @mki: where in it the MKI is
 * @counter: where in it the ROC or SRTCP index is, or -1 if there is none
 */
struct mcdata_trailer {
	u8 len;
	u8 mki;
	s8 counter;
};

static inline struct mcdata_trailer mcdata_trailer(const struct mcdata_key *key,
						   u16 seq)
{
	u8 mki = key->mki.len;

	if (key->control)
		return (struct mcdata_trailer){ mki + 4, 4, 0 };
	if (key->roc_interval == 1 ||
	    (key->roc_interval && seq % key->roc_interval == 0))
		return (struct mcdata_trailer){ mki + 4, 0, mki };
	return (struct mcdata_trailer){ mki, 0, -1 };
}

/**
 * struct mcdata_job - one packet on its way through the cipher
 * @key: with a reference
 * @skb: linear and writable
 * @done: consumes the job if the cipher is asynchronous; called under RCU with
 *	bottom halves off
 * @start: offset of the RTP or RTCP header in @skb
 * @header_len: of that header
 * @text_len: of the plaintext
 * @ssrc: of the sender
 * @index: of the packet
 * @attempt: receiving, how many other keys or ROCs have been tried
 * @spare: receiving, an untouched copy if there are more to try
 * @deliver: receiving, the rest of local delivery
 * @request_size: the room for the context of @request
 * @iv: the nonce
 * @aad: the associated data of SRTCP, which is in two pieces on the wire
 * @sg: for the cipher
 * @request: likewise; its context follows
 */
struct mcdata_job {
	struct mcdata_key *key;
	struct sk_buff *skb;
	void (*done)(struct mcdata_job *job, int err);
	unsigned int start;
	unsigned int header_len;
	unsigned int text_len;
	u32 ssrc;
	u64 index;
	unsigned int attempt;
	struct sk_buff *spare;
	int (*deliver)(struct net *net, struct sock *sk, struct sk_buff *skb);
	unsigned int request_size;
	__be32 iv[GCM_AES_IV_SIZE / 4];
	struct {
		struct mcdata_rtcp header;
		__be32 index;
	} aad;
	struct scatterlist sg[2];
	struct aead_request request;
};

struct mcdata_key *mcdata_key_alloc(struct netlink_ext_ack *extack);
int mcdata_key_derive(struct mcdata_key *key, const u8 *secret,
		      unsigned int len, struct netlink_ext_ack *extack);
void mcdata_key_put(struct mcdata_key *key);

struct mcdata_job *mcdata_job_alloc(struct mcdata_key *key,
				    enum mcdata_drop_reason *reason);
int mcdata_job_run(struct mcdata_job *job, bool encrypt);
void mcdata_job_free(struct mcdata_job *job);
void mcdata_srtp_exit(void);

#endif
