// SPDX-License-Identifier: LGPL-2.1-or-later
/* The requests that change something. */
#include <errno.h>
#include <string.h>

#include "attr.h"

static int request_by_name(struct mcdata *m, uint8_t cmd, uint16_t type,
			   const char *name)
{
	mcd_begin(m, cmd);
	mcd_put_string(m, type, name);
	return mcd_request(m, NULL, NULL);
}

static int tunnel_request(struct mcdata *m, uint8_t cmd,
			  const struct mcdata_tunnel *tunnel)
{
	const struct mcdata_leg *leg = &tunnel->leg;

	mcd_begin(m, cmd);
	mcd_put_members(m, &mcd_tunnel_layout, tunnel);
	if (memchr(&leg->has, true, sizeof(leg->has)))
		mcd_put_nest(m, MCDATA_A_TUNNEL_LEG, &mcd_leg_layout, leg);
	for (uint32_t i = 0; i < tunnel->n_allow && !m->err; i++)
		mcd_put_nest(m, MCDATA_A_TUNNEL_ALLOW, &mcd_prefix_layout,
			     &tunnel->allow[i]);
	return mcd_request(m, NULL, NULL);
}

int mcdata_tunnel_add(struct mcdata *m, const struct mcdata_tunnel *tunnel)
{
	return tunnel_request(m, MCDATA_CMD_TUNNEL_ADD, tunnel);
}

int mcdata_tunnel_set(struct mcdata *m, const struct mcdata_tunnel *tunnel)
{
	return tunnel_request(m, MCDATA_CMD_TUNNEL_SET, tunnel);
}

int mcdata_tunnel_del(struct mcdata *m, const char *name)
{
	return request_by_name(m, MCDATA_CMD_TUNNEL_DEL, MCDATA_A_TUNNEL_NAME,
			       name);
}

static int relay_request(struct mcdata *m, uint8_t cmd,
			 const struct mcdata_relay *relay)
{
	mcd_begin(m, cmd);
	mcd_put_members(m, &mcd_relay_layout, relay);
	for (uint32_t i = 0; i < relay->n_legs && !m->err; i++)
		mcd_put_nest(m, MCDATA_A_RELAY_LEG, &mcd_leg_layout,
			     &relay->legs[i]);
	return mcd_request(m, NULL, NULL);
}

int mcdata_relay_add(struct mcdata *m, const struct mcdata_relay *relay)
{
	return relay_request(m, MCDATA_CMD_RELAY_ADD, relay);
}

int mcdata_relay_set(struct mcdata *m, const struct mcdata_relay *relay)
{
	return relay_request(m, MCDATA_CMD_RELAY_SET, relay);
}

int mcdata_relay_del(struct mcdata *m, const char *name)
{
	return request_by_name(m, MCDATA_CMD_RELAY_DEL, MCDATA_A_RELAY_NAME,
			       name);
}

static int read_leg_id(const struct nlmsghdr *nlh, void *id)
{
	const struct nlattr *attr;

	mnl_attr_for_each(attr, nlh, GENL_HDRLEN) {
		if (mnl_attr_get_type(attr) == MCDATA_A_RELAY_LEG_ID)
			return mcd_get(attr, id, sizeof(uint32_t));
	}
	return -EBADMSG;
}

int mcdata_relay_join(struct mcdata *m, const char *name,
		      const struct mcdata_leg *leg, uint32_t *id)
{
	mcd_begin(m, MCDATA_CMD_RELAY_JOIN);
	mcd_put_string(m, MCDATA_A_RELAY_NAME, name);
	mcd_put_nest(m, MCDATA_A_RELAY_LEG, &mcd_leg_layout, leg);
	return mcd_request(m, id ? read_leg_id : NULL, id);
}

int mcdata_relay_leave(struct mcdata *m, const char *name, uint32_t id)
{
	mcd_begin(m, MCDATA_CMD_RELAY_LEAVE);
	mcd_put_string(m, MCDATA_A_RELAY_NAME, name);
	mcd_put(m, MCDATA_A_RELAY_LEG_ID, &id, sizeof(id));
	return mcd_request(m, NULL, NULL);
}

static int mbms_request(struct mcdata *m, uint8_t cmd,
			const struct mcdata_mbms *mbms)
{
	mcd_begin(m, cmd);
	mcd_put_members(m, &mcd_mbms_layout, mbms);
	return mcd_request(m, NULL, NULL);
}

int mcdata_mbms_add(struct mcdata *m, const struct mcdata_mbms *mbms)
{
	return mbms_request(m, MCDATA_CMD_MBMS_ADD, mbms);
}

int mcdata_mbms_set(struct mcdata *m, const struct mcdata_mbms *mbms)
{
	return mbms_request(m, MCDATA_CMD_MBMS_SET, mbms);
}

int mcdata_mbms_del(struct mcdata *m, const char *name)
{
	return request_by_name(m, MCDATA_CMD_MBMS_DEL, MCDATA_A_MBMS_NAME,
			       name);
}

static int key_request(struct mcdata *m, uint8_t cmd, const char *name,
		       const struct mcdata_key *key)
{
	struct nlattr *nest;

	mcd_begin(m, cmd);
	mcd_put_string(m, MCDATA_A_MBMS_NAME, name);
	nest = mcd_nest_start(m, MCDATA_A_MBMS_KEY);
	mcd_put_members(m, &mcd_key_layout, key);
	if (key->secret)
		mcd_put(m, MCDATA_A_KEY_SECRET, key->secret, key->secret_len);
	mcd_nest_end(m, nest);
	return mcd_request(m, NULL, NULL);
}

int mcdata_mbms_key_add(struct mcdata *m, const char *name,
			const struct mcdata_key *key)
{
	return key_request(m, MCDATA_CMD_MBMS_KEY_ADD, name, key);
}

int mcdata_mbms_key_use(struct mcdata *m, const char *name,
			const struct mcdata_mki *mki)
{
	const struct mcdata_key key = { .has.mki = true, .mki = *mki };

	return key_request(m, MCDATA_CMD_MBMS_KEY_USE, name, &key);
}

int mcdata_mbms_key_del(struct mcdata *m, const char *name,
			const struct mcdata_mki *mki)
{
	const struct mcdata_key key = { .has.mki = true, .mki = *mki };

	return key_request(m, MCDATA_CMD_MBMS_KEY_DEL, name, &key);
}

int mcdata_mbms_forget(struct mcdata *m, const char *name, uint32_t ssrc)
{
	mcd_begin(m, MCDATA_CMD_MBMS_FORGET);
	mcd_put_string(m, MCDATA_A_MBMS_NAME, name);
	mcd_put(m, MCDATA_A_MBMS_SSRC, &ssrc, sizeof(ssrc));
	return mcd_request(m, NULL, NULL);
}

int mcdata_mbms_send(struct mcdata *m, const char *name, const void *payload,
		     size_t len)
{
	mcd_begin(m, MCDATA_CMD_MBMS_SEND);
	mcd_put_string(m, MCDATA_A_MBMS_NAME, name);
	mcd_put(m, MCDATA_A_MBMS_PAYLOAD, payload, len);
	return mcd_request(m, NULL, NULL);
}
