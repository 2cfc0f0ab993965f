// SPDX-License-Identifier: GPL-2.0-or-later
#include "mutation.h"

#include <linux/genetlink.h>
#include <netinet/in.h>
#include <netinet/ip.h>
#include <netinet/ip6.h>
#include <netinet/udp.h>
#include <stdbool.h>
#include <string.h>

#define ATTRS_MAX 512
#define ATTRS_START (NLMSG_HDRLEN + GENL_HDRLEN)

static uint64_t state;

void mutation_seed(uint64_t seed)
{
	state = seed;
}

/* The high half of a linear congruential generator, with Knuth's constants */
static uint32_t below(uint32_t bound)
{
	state = state * 6364136223846793005ULL + 1442695040888963407ULL;
	return (state >> 32) % bound;
}

static const struct sample *pick(const struct corpus *corpus)
{
	return &corpus->samples[below(corpus->count)];
}

static void copy(struct sample *to, const struct sample *from)
{
	to->len = from->len;
	memcpy(to->data, from->data, from->len);
}

static uint32_t edge_value(void)
{
	uint32_t power = 1U << below(32);

	return below(2) ? below(8) - 2 : power - below(2);
}

static void overwrite(struct sample *s, size_t at, const void *from, size_t len)
{
	memcpy(s->data + at, from, len < s->len - at ? len : s->len - at);
}

/* Damage something from @start on, more often near it, where headers are. */
static void damage(const struct corpus *corpus, struct sample *s, size_t start)
{
	const struct sample *other = pick(corpus);
	uint32_t value = below(2) ? edge_value() : htonl(edge_value());
	size_t room = s->len - start, at, from;

	if (s->len <= start)
		return;
	at = start + below(below(2) && room > 32 ? 32 : room);
	from = below(other->len);

	switch (below(8)) {
	case 0:
		s->len = at;
		break;
	case 1:
		for (int n = below(64); n && s->len < SAMPLE_MAX; n--)
			s->data[s->len++] = below(256);
		break;
	case 2:
		overwrite(s, at, other->data + from, below(other->len - from));
		break;
	case 3:
		overwrite(s, at, &value, 1 << below(3));
		break;
	case 4:
		s->data[at] = below(256);
		break;
	default:
		s->data[at] ^= 1 << below(8);
	}
}

static uint32_t sum(const void *start, size_t len)
{
	const uint8_t *data = start;
	uint32_t total = 0;

	for (size_t i = 0; i < len; i++)
		total += i % 2 ? data[i] : data[i] << 8;
	return total;
}

static uint16_t checksum(uint32_t total)
{
	return htons(0xffff - total % 0xffff);
}

static size_t ip_header_len(const struct sample *s)
{
	return s->data[0] >> 4 == 4 ? sizeof(struct ip) :
				      sizeof(struct ip6_hdr);
}

static void mend(struct sample *s, size_t header_len)
{
	struct udphdr *udp = (void *)(s->data + header_len);
	struct ip6_hdr *ip6 = (void *)s->data;
	struct ip *ip = (void *)s->data;
	size_t len = s->len - header_len;
	uint32_t addresses;
	uint8_t proto;

	if (header_len == sizeof(*ip)) {
		ip->ip_len = htons(s->len);
		ip->ip_sum = 0;
		ip->ip_sum = checksum(sum(ip, sizeof(*ip)));
		addresses = sum(&ip->ip_src, 2 * sizeof(ip->ip_src));
		proto = ip->ip_p;
	} else {
		ip6->ip6_plen = htons(len);
		addresses = sum(&ip6->ip6_src, 2 * sizeof(ip6->ip6_src));
		proto = ip6->ip6_nxt;
	}
	if (len < sizeof(*udp) || !below(16))
		return;

	if (proto == IPPROTO_UDP) {
		udp->len = htons(len);
		udp->check = 0;
		udp->check = checksum(addresses + proto + len + sum(udp, len));
	} else if (proto == IPPROTO_ICMP || proto == IPPROTO_ICMPV6) {
		uint16_t *check = (uint16_t *)udp + 1;

		*check = 0;
		*check = checksum(sum(udp, len) +
				  (proto == IPPROTO_ICMP ?
					   0 :
					   addresses + proto + len));
	}
}

void mutate_packet(const struct corpus *corpus, struct sample *out)
{
	size_t header_len;

	copy(out, pick(corpus));
	header_len = ip_header_len(out);
	for (int n = 1 + below(3); n; n--)
		damage(corpus, out, header_len);
	/* Traffic class, length, fragment fields, protocol or hop limit */
	if (!below(8))
		out->data[1 + below(header_len == sizeof(struct ip) ? 9 : 7)] =
			edge_value();
	mend(out, header_len);
}

/* A random attribute, from any depth, that lies wholly inside the message */
static struct nlattr *pick_attr(const struct sample *s)
{
	size_t at = ATTRS_START, found[ATTRS_MAX], count = 0;

	while (count < ATTRS_MAX && at + NLA_HDRLEN <= s->len) {
		const struct nlattr *attr = (const void *)(s->data + at);
		bool nest = attr->nla_type & NLA_F_NESTED;

		if (attr->nla_len < NLA_HDRLEN || attr->nla_len > s->len - at)
			break;
		found[count++] = at;
		at += nest ? NLA_HDRLEN : NLA_ALIGN(attr->nla_len);
	}
	return count ? (void *)(s->data + found[below(count)]) : NULL;
}

/* Replace @old octets at @at, and resize the nests around them to match. */
static void replace(struct sample *s, size_t at, size_t old, const void *new,
		    size_t len)
{
	if (at + old > s->len || s->len - old + len > SAMPLE_MAX)
		return;
	for (size_t i = ATTRS_START; i < at;) {
		struct nlattr *attr = (void *)(s->data + i);

		/* An earlier change may have spoilt a length on the way. */
		if (attr->nla_len < NLA_HDRLEN)
			break;
		if (i + attr->nla_len <= at) {
			i += NLA_ALIGN(attr->nla_len);
		} else {
			attr->nla_len += len - old;
			i += NLA_HDRLEN;
		}
	}
	memmove(s->data + at + len, s->data + at + old, s->len - at - old);
	memcpy(s->data + at, new, len);
	s->len += len - old;
}

static void damage_attr(const struct corpus *corpus, struct sample *s)
{
	struct nlattr *attr = pick_attr(s), *other = pick_attr(pick(corpus));
	uint32_t value = edge_value();
	size_t at, len;

	if (!attr || !other)
		return;
	at = (uint8_t *)attr - s->data;
	len = attr->nla_len - NLA_HDRLEN;

	switch (below(10)) {
	case 0:
		attr->nla_type = (attr->nla_type & NLA_F_NESTED) | below(28);
		break;
	case 1:
		attr->nla_len += below(9) - 4;
		break;
	case 2:
	case 3:
		replace(s, at, NLA_ALIGN(attr->nla_len), other, 0);
		break;
	case 4:
	case 5:
		replace(s, at, 0, other, NLA_ALIGN(other->nla_len));
		break;
	case 6:
	case 7:
		memcpy(attr + 1, &value, len < 4 ? len : 4);
		break;
	default:
		if (len)
			s->data[at + NLA_HDRLEN + below(len)] ^= 1 << below(8);
	}
}

void mutate_message(const struct corpus *corpus, struct sample *out)
{
	struct nlmsghdr *header = (void *)out->data;

	copy(out, pick(corpus));
	/* Some stay whole, so that objects come and go for the others. */
	for (int n = below(16) ? 1 + below(2) : 0; n; n--) {
		if (below(6))
			damage_attr(corpus, out);
		else
			damage(corpus, out, NLMSG_HDRLEN);
	}
	if (!below(32))
		header->nlmsg_flags ^= NLM_F_DUMP;
	header->nlmsg_flags |= NLM_F_ACK;
	header->nlmsg_len = out->len;
}
