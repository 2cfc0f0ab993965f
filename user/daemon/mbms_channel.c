// SPDX-License-Identifier: GPL-2.0-or-later
#include <errno.h>
#include <net/if.h>
#include <openssl/sha.h>
#include <stdio.h>
#include <sys/socket.h>
#include <unistd.h>

#include "daemon/loop.h"
#include "daemon/mbms_channel.h"
#include "proto/secret.h"
#include "service/config.h"
#include "service/log.h"

#define RECEIVE_BUFFER (4 << 20)
#define DATAGRAMS_PER_TURN 64

static struct mcdata *kernel;
/* Daemons that share a namespace have different state directories. */
static char owner[MCDATA_OWNER_MAX + 1];

void mbms_key_set(struct mbms_key *key, const struct mikey_key *content)
{
	const struct key_settings *s = &config->keys;
	const struct mikey_srtp *srtp = &content->srtp;
	bool is_musik = key_type_of(content->key.id) == KEY_MUSIK;
	uint8_t cs_id = is_musik ? s->musik_cs_id : s->mscck_cs_id;

	key->key = content->key;
	key->activation = content->parameters.activation;
	key->expiry = content->parameters.expiry;
	key->roc_interval = srtp->has_policy ? srtp->roc_interval :
					       s->roc_interval;
	kdf_srtp(&key->master, &content->key,
		 srtp->has_cs_id ? srtp->cs_id : cs_id, content->rand);
}

void mbms_key_clear(struct mbms_key *key)
{
	wipe(key);
}

json_t *mbms_key_json(const struct mbms_key *key)
{
	return key && key->key.id ? json_sprintf("%08x", key->key.id) : NULL;
}

static int list_if_ours(const struct mcdata_mbms *mbms, void *names)
{
	if (mbms->owner && !strcmp(mbms->owner, owner))
		buf_add(names, mbms->name, strlen(mbms->name) + 1);
	return 0;
}

static int connect_kernel(void)
{
	uint8_t hash[SHA256_DIGEST_LENGTH];
	struct buf names = {};
	int err;

	if (kernel)
		return 0;
	err = mcdata_open(&kernel);
	if (err || *owner)
		return err;
	SHA256((const void *)config->state_dir, strlen(config->state_dir),
	       hash);
	snprintf(owner, sizeof(owner), "mcdatad-mbms-%02x%02x%02x%02x", hash[0],
		 hash[1], hash[2], hash[3]);
	mcdata_mbms_dump(kernel, NULL, list_if_ours, &names);
	for (size_t at = 0; at < names.n; at += strlen(names.p + at) + 1)
		mcdata_mbms_del(kernel, names.p + at);
	buf_free(&names);
	return 0;
}

void channels_start(void)
{
	if (config->mbms.device || config->mbms.bearers)
		connect_kernel();
}

void channels_stop(void)
{
	mcdata_close(kernel);
	kernel = NULL;
}

void channel_close(struct channel *ch)
{
	if (ch->readable) {
		int fd = event_get_fd(ch->readable);

		event_free(ch->readable);
		close(fd);
		ch->readable = NULL;
	}
	if (ch->up && kernel)
		mcdata_mbms_del(kernel, ch->name);
	ch->up = false;
}

/* The owner tries again and again, so each cause is logged only once. */
static void complain(struct channel *ch, int err, const char *why)
{
	struct buf group = {};

	mbms_address_put(&group, &ch->address);
	if (err != ch->last_error)
		log_at(LOG_WARNING, "subchannel %s port %u on %s: %s",
		       buf_cstr(&group), ch->address.port, ch->device, why);
	ch->last_error = err;
	buf_free(&group);
}

static bool fail(struct channel *ch, int err)
{
	complain(ch, err, mcdata_strerror(kernel, err));
	channel_close(ch);
	/* The module has gone, and will have another family number. */
	if (err == -EPROTONOSUPPORT)
		channels_stop();
	return false;
}

static void on_readable(int fd, short what, void *arg)
{
	static char datagram[MCDATA_PAYLOAD_MAX];
	struct channel *ch = arg;

	for (int i = 0; i < DATAGRAMS_PER_TURN; i++) {
		ssize_t n = recv(fd, datagram, sizeof(datagram), MSG_DONTWAIT);

		if (n < 0)
			return;
		ch->receive(ch, span_at(datagram, n));
	}
}

/* The socket takes only what bears the mark of the kernel's authentication. */
static bool start_reading(struct channel *ch)
{
	int fd = mcdata_mbms_socket(kernel, ch->name), size = RECEIVE_BUFFER;

	if (fd < 0)
		return fail(ch, fd);
	if (setsockopt(fd, SOL_SOCKET, SO_RCVBUFFORCE, &size, sizeof(size)))
		setsockopt(fd, SOL_SOCKET, SO_RCVBUF, &size, sizeof(size));
	ch->readable = must(event_new(loop, fd, EV_READ | EV_PERSIST,
				      on_readable, ch));
	event_add(ch->readable, NULL);
	return true;
}

static bool create(struct channel *ch, bool plain)
{
	static unsigned int count;
	struct mcdata_addr group = { .family = ch->address.ipv6 ? AF_INET6 :
								  AF_INET };
	struct mcdata_mbms mbms = {
		.name = ch->name,
		.owner = owner,
		.send = !ch->receive,
		.control = ch->control,
		.plain = plain,
	};
	int err = connect_kernel();

	if (err)
		return fail(ch, err);
	snprintf(ch->name, sizeof(ch->name), "%s-%u", owner, ++count);
	memcpy(group.octets, ch->address.octets, sizeof(group.octets));
	MCDATA_SET(&mbms, group, group);
	MCDATA_SET(&mbms, port, ch->address.port);
	MCDATA_SET(&mbms, ifindex, if_nametoindex(ch->device));
	if (!mbms.ifindex) {
		complain(ch, -ENODEV, "there is no such device");
		return false;
	}
	if (mbms.send) {
		MCDATA_SET(&mbms, ttl, config->mbms.ttl);
		MCDATA_SET(&mbms, dscp, config->mbms.dscp);
	}
	if (mbms.send && !mbms.control)
		MCDATA_SET(&mbms, payload_type, config->mbms.payload_type);
	err = mcdata_mbms_add(kernel, &mbms);
	if (err)
		return fail(ch, err);
	ch->up = true;
	ch->mki.len = 0;
	return mbms.send || start_reading(ch);
}

/* A MuSiK has no variant for each user, so a long MKI has its ID twice. */
static struct mcdata_mki mki_of(const struct channel *ch, uint32_t id)
{
	struct mcdata_mki mki = { .len = ch->control ? 4 :
						       config->keys.mki_len };

	for (size_t i = 0; i < mki.len; i++)
		mki.octets[i] = id >> (24 - i % 4 * 8);
	return mki;
}

static bool replace_key(struct channel *ch, const struct mbms_key *key)
{
	struct mcdata_key next = {
		.secret = (const uint8_t *)&key->master,
		.secret_len = sizeof(key->master),
	};
	int err = 0;

	MCDATA_SET(&next, mki, mki_of(ch, key->key.id));
	if (!memcmp(&next.mki, &ch->mki, sizeof(ch->mki)))
		return true;
	if (!ch->control)
		MCDATA_SET(&next, roc_interval, key->roc_interval);
	if (ch->mki.len)
		err = mcdata_mbms_key_del(kernel, ch->name, &ch->mki);
	if (!err)
		err = mcdata_mbms_key_add(kernel, ch->name, &next);
	ch->mki = next.mki;
	return !err || fail(ch, err);
}

bool channel_set(struct channel *ch, const struct mbms_key *key)
{
	if (!kernel || !key != !ch->mki.len)
		channel_close(ch);
	if (!ch->up && !create(ch, !key))
		return false;
	return !key || replace_key(ch, key);
}

static int is_there(const struct mcdata_mbms *mbms, void *arg)
{
	return 0;
}

void channel_check(struct channel *ch)
{
	int err = ch->up && kernel ?
			  mcdata_mbms_dump(kernel, ch->name, is_there, NULL) :
			  0;

	if (err)
		fail(ch, err);
}

bool channel_send(struct channel *ch, struct span payload)
{
	int err;

	if (!ch->up || !kernel)
		return false;
	err = mcdata_mbms_send(kernel, ch->name, payload.p, payload.n);
	if (err == -ENOENT || err == -EPROTONOSUPPORT)
		return fail(ch, err);
	if (err)
		complain(ch, err, mcdata_strerror(kernel, err));
	return !err;
}
