// SPDX-License-Identifier: GPL-2.0-only
/* Requests about the keys of a subchannel. No reply holds a secret. */

#include <crypto/aes.h>

#include "mbms.h"
#include "netlink_private.h"

/* The handler checks the lengths, as it has to see the secret to wipe it. */
static const struct nla_policy key_policy[MCDATA_A_KEY_MAX + 1] = {
	[MCDATA_A_KEY_MKI] = { .type = NLA_BINARY },
	[MCDATA_A_KEY_SECRET] = { .type = NLA_BINARY },
	[MCDATA_A_KEY_ROC_INTERVAL] = { .type = NLA_U16 },
	[MCDATA_A_KEY_START_ROC] = { .type = NLA_U32 },
	[MCDATA_A_KEY_ACTIVE] = MCDATA_POLICY_BOOL,
};

static const struct nla_policy mki_policy[MCDATA_A_KEY_MKI + 1] = {
	[MCDATA_A_KEY_MKI] = { .type = NLA_BINARY },
};

const struct nla_policy mcdata_nl_key_add_policy[MCDATA_A_MBMS_MAX + 1] = {
	[MCDATA_A_MBMS_NAME] = MCDATA_POLICY_NAME,
	[MCDATA_A_MBMS_KEY] = NLA_POLICY_NESTED(key_policy),
};

const struct nla_policy mcdata_nl_key_pick_policy[MCDATA_A_MBMS_MAX + 1] = {
	[MCDATA_A_MBMS_NAME] = MCDATA_POLICY_NAME,
	[MCDATA_A_MBMS_KEY] = NLA_POLICY_NESTED(mki_policy),
};

/* Parse the one key of a request into @tb, and read its MKI. */
static int mcdata_nl_get_mki(struct genl_info *info, struct nlattr **tb,
			     struct mcdata_mki *mki)
{
	const struct nlattr *attr;
	int err;

	if (mcdata_nl_count(info, MCDATA_A_MBMS_KEY) != 1)
		return MCDATA_REFUSE(info->extack, NULL, -EINVAL,
				     "the request needs exactly one key");
	err = nla_parse_nested(tb, MCDATA_A_KEY_MAX,
			       info->attrs[MCDATA_A_MBMS_KEY], NULL,
			       info->extack);
	if (err)
		return err;

	attr = tb[MCDATA_A_KEY_MKI];
	if (!attr || (nla_len(attr) != MCDATA_MKI_MIN &&
		      nla_len(attr) != MCDATA_MKI_MAX))
		return MCDATA_REFUSE(info->extack, attr, -EINVAL,
				     "a key needs an MKI of 4 or 8 octets");
	mki->len = nla_memcpy(mki->octets, attr, sizeof(mki->octets));
	return 0;
}

static int mcdata_nl_get_key(struct nlattr **tb,
			     const struct mcdata_mbms_conf *conf,
			     struct mcdata_key *key,
			     struct netlink_ext_ack *extack)
{
	const struct nlattr *secret = tb[MCDATA_A_KEY_SECRET];
	int len = secret ? nla_len(secret) - MCDATA_SALT_LEN : 0;

	if (conf->plain)
		return MCDATA_REFUSE(extack, NULL, -EINVAL,
				     "a plain subchannel takes no keys");
	if (conf->control &&
	    (tb[MCDATA_A_KEY_ROC_INTERVAL] || tb[MCDATA_A_KEY_START_ROC]))
		return MCDATA_REFUSE(extack, NULL, -EINVAL, "SRTCP has no ROC");
	if (!conf->send && tb[MCDATA_A_KEY_ACTIVE])
		return MCDATA_REFUSE(extack, NULL, -EINVAL,
				     "only a sending subchannel has an active key");
	if (len != AES_KEYSIZE_128 && len != AES_KEYSIZE_256)
		return MCDATA_REFUSE(extack, secret, -EINVAL,
				     "a secret is a key of 16 or 32 octets, then a salt of 12");

	key->control = conf->control;
	key->roc_interval = !conf->control;
	MCDATA_GET(key->roc_interval, u16, tb[MCDATA_A_KEY_ROC_INTERVAL]);
	MCDATA_GET(key->start_roc, u32, tb[MCDATA_A_KEY_START_ROC]);
	return mcdata_key_derive(key, nla_data(secret), nla_len(secret),
				 extack);
}

static int mcdata_nl_install_key(struct mcdata_object *object,
				 struct genl_info *info)
{
	struct mcdata_mbms *mbms = mcdata_mbms(object);
	struct nlattr *tb[MCDATA_A_KEY_MAX + 1];
	struct mcdata_key *key = info->user_ptr[0];
	bool active = mbms->conf.send;
	int err;

	err = mcdata_nl_get_mki(info, tb, &key->mki);
	if (!err)
		err = mcdata_nl_get_key(tb, &mbms->conf, key, info->extack);
	if (err)
		return err;
	MCDATA_GET(active, u8, tb[MCDATA_A_KEY_ACTIVE]);
	return mcdata_mbms_add_key(mbms, key, active, info->extack);
}

/* An error would carry the request back, and its buffer is freed as it is. */
static void mcdata_nl_wipe_secrets(struct genl_info *info)
{
	struct nlattr *key, *attr;
	int rest, inner_rest;

	mcdata_nl_for_each(key, info, rest) {
		if (nla_type(key) != MCDATA_A_MBMS_KEY)
			continue;
		nla_for_each_nested(attr, key, inner_rest)
			if (nla_type(attr) == MCDATA_A_KEY_SECRET)
				memzero_explicit(nla_data(attr), nla_len(attr));
	}
}

int mcdata_nl_key_add(struct sk_buff *skb, struct genl_info *info)
{
	/* This may load modules, so it comes before the lock. */
	struct mcdata_key *key = mcdata_key_alloc(info->extack);
	int err = PTR_ERR_OR_ZERO(key);

	if (!err) {
		info->user_ptr[0] = key;
		err = mcdata_nl_with_object(info, mcdata_nl_install_key);
		if (err)
			mcdata_key_put(key);
	}
	mcdata_nl_wipe_secrets(info);
	return err;
}

static int mcdata_nl_use_or_del_key(struct mcdata_object *object,
				    struct genl_info *info)
{
	struct mcdata_mbms *mbms = mcdata_mbms(object);
	struct nlattr *tb[MCDATA_A_KEY_MAX + 1];
	struct mcdata_key *key;
	struct mcdata_mki mki;
	int err;

	err = mcdata_nl_get_mki(info, tb, &mki);
	if (err)
		return err;
	key = mcdata_mbms_find_key(mbms, &mki);
	if (!key)
		return MCDATA_REFUSE(info->extack, NULL, -ENOENT,
				     "the subchannel has no key with this MKI");

	if (info->genlhdr->cmd == MCDATA_CMD_MBMS_KEY_DEL)
		mcdata_mbms_del_key(mbms, key);
	else if (mbms->conf.send)
		mcdata_mbms_use_key(mbms, key);
	else
		return MCDATA_REFUSE(info->extack, NULL, -EINVAL,
				     "only a sending subchannel has an active key");
	return 0;
}

int mcdata_nl_key_pick(struct sk_buff *skb, struct genl_info *info)
{
	return mcdata_nl_with_object(info, mcdata_nl_use_or_del_key);
}

int mcdata_nl_put_key(struct sk_buff *skb, const struct mcdata_key *key)
{
	struct nlattr *nest = nla_nest_start(skb, MCDATA_A_MBMS_KEY);
	const struct mcdata_mbms *mbms = key->mbms;

	if (!nest ||
	    nla_put(skb, MCDATA_A_KEY_MKI, key->mki.len, key->mki.octets) ||
	    nla_put_u16(skb, MCDATA_A_KEY_BITS, key->bits) ||
	    nla_put_string(skb, MCDATA_A_KEY_DRIVER,
			   crypto_aead_driver_name(key->aead)) ||
	    mcdata_nl_put_age(skb, MCDATA_A_KEY_AGE, key->added))
		return -EMSGSIZE;
	if (!key->control &&
	    (nla_put_u16(skb, MCDATA_A_KEY_ROC_INTERVAL, key->roc_interval) ||
	     nla_put_u32(skb, MCDATA_A_KEY_START_ROC, key->start_roc)))
		return -EMSGSIZE;
	if (mbms->conf.send &&
	    nla_put_u8(skb, MCDATA_A_KEY_ACTIVE,
		       rcu_access_pointer(mbms->active) == key))
		return -EMSGSIZE;
	nla_nest_end(skb, nest);
	return 0;
}
