// SPDX-License-Identifier: GPL-2.0-or-later
#include "daemon/arrival.h"
#include "daemon/client.h"
#include "daemon/daemon.h"
#include "daemon/demand.h"
#include "daemon/downloads.h"
#include "daemon/files.h"
#include "daemon/ipcon.h"
#include "daemon/key_job.h"
#include "daemon/ledger.h"
#include "daemon/listener.h"
#include "daemon/loop.h"
#include "daemon/mbms.h"
#include "daemon/mbms_channel.h"
#include "daemon/relay.h"
#include "daemon/roam.h"
#include "daemon/stack.h"
#include "daemon/stats.h"
#include "daemon/uplink.h"
#include "daemon/work.h"
#include "service/log.h"

static const struct invocation *invoked;

static struct config *load(const struct invocation *inv, SSL_CTX **tls,
			   struct refusal *r)
{
	struct config *c = config_new();
	bool ok = !inv->config_path || config_read(c, inv->config_path, r);

	for (size_t i = 0; i < inv->override_count; i++)
		if (!strcmp(inv->overrides[i].key, "role"))
			c->roles = 0;
	for (size_t i = 0; ok && i < inv->override_count; i++)
		ok = config_override(c, inv->overrides[i].key,
				     inv->overrides[i].value, r);
	*tls = ok && config_finish(c, r) ? credentials_load(c, r) : NULL;
	if (*tls)
		return c;
	config_free(c);
	return NULL;
}

bool daemon_check(const struct invocation *invocation, struct refusal *r)
{
	SSL_CTX *tls;

	config_free(load(invocation, &tls, r));
	SSL_CTX_free(tls);
	return !r->code;
}

/* Passes on the settings that are not looked up each time. */
static void apply(void)
{
	log_level = LOG_ERR + config->log_level;
	conns_configure();
	if (config->roles == ROLE_CLIENT) {
		inbox_configure();
		demand_configure();
	}
	roam_configure();
	sessions_review();
	grants_review();
	mbms_configure();
}

bool daemon_start(const struct invocation *invocation, struct refusal *r)
{
	SSL_CTX *tls;

	invoked = invocation;
	loop = must(event_base_new());
	work_start();
	config = load(invocation, &tls, r);
	if (!config || !state_lock(r)) {
		SSL_CTX_free(tls);
		return false;
	}
	if (!credentials_use(tls, r) || !keys_start(r) ||
	    (config->roles == ROLE_CLIENT &&
	     !(inbox_open(r) && downloads_open(r) && arrivals_recover(r))) ||
	    !listener_start(r) || !control_start(r))
		return false;
	ipcon_start();
	channels_start();
	apply();
	uplink_start();
	return true;
}

bool daemon_reload(struct refusal *r)
{
	SSL_CTX *tls;
	struct config *fresh = load(invoked, &tls, r);
	const char *fixed = fresh ? config_needs_restart(config, fresh) : NULL;

	if (fixed) {
		deny(r, "config", "%s cannot change without a restart", fixed);
		SSL_CTX_free(tls);
	}
	if (!fresh || fixed || !credentials_use(tls, r)) {
		stats.reloads_failed++;
		log_at(LOG_ERR, "not reloaded: %s", r->text);
		config_free(fresh);
		return false;
	}
	config_free(config);
	config = fresh;
	apply();
	stats.reloads++;
	log_at(LOG_NOTICE, "reloaded");
	control_event("reloaded", json_object());
	return true;
}

void daemon_stop(void)
{
	demand_stop();
	roam_stop();
	ipcon_stop();
	stack_stop();
	sessions_stop();
	uplink_stop();
	key_jobs_stop();
	work_stop();
	mbms_stop();
	dispositions_stop();
	listener_stop();
	conns_stop();
	control_stop();
	sessions_reap();
	ledger_clear();
	inbox_close();
	keys_stop();
	downloads_close();
	credentials_free();
	config_free(config);
	event_base_free(loop);
}
