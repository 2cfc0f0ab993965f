/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * The configuration. A reload builds a new one and frees the old, so nothing
 * may keep a pointer into it across events.
 */
#ifndef SERVICE_CONFIG_H
#define SERVICE_CONFIG_H

#include <libmcdata.h>
#include <sys/queue.h>

#include "proto/map.h"
#include "service/ipcon_config.h"
#include "service/key_config.h"
#include "service/sip_config.h"

#define NO_LIMIT UINT64_MAX

enum role {
	ROLE_CLIENT = 1,
	ROLE_PARTICIPATING = 2,
	ROLE_CONTROLLING = 4,
	ROLE_ANY = 7,
};

enum transport {
	TRANSPORT_TLS,
	TRANSPORT_TCP
};

extern const char *const role_names[], *const transport_names[];
extern const char *const encap_names[];

struct user {
	struct span uri;
	bool may_transmit, allow_ipcon;
	struct ip_limits ip_limits;
	struct hours ip_hours;
	uint64_t max_one_to_one;
	struct span relay_user;
	const char *relay_password;
	struct span public_id; /* absent if it is the same as uri */
	const char *participating; /* the other server that serves the user */
};

struct member {
	struct span uri;
	bool receive_only;
	uint64_t max_request;
};

struct group_profile {
	struct span uri;
	struct map members;
	bool allow_sds, allow_fd;
	uint64_t max_sds, max_file;
	const char *controlling; /* the other server that has the group */
	struct group_profile *next;
};

/* Sizes are in octets, and times in milliseconds. */
struct config {
	unsigned int roles;
	const char *id, *listen, *address;
	const char *socket, *socket_group, *state_dir, *download_dir;
	const char *certificate, *private_key, *ca_file;
	bool allow_plaintext, success_reports;
	int transport, log_level;

	uint64_t max_sds, max_file, max_message, max_inbox;
	uint64_t queue_size, window, chunk_size, relay_chunk_size;
	uint64_t timeout, report_timeout, setup_timeout, read_delay;
	uint64_t max_sessions, max_connections;

	struct {
		const char *uri, *user, *password;
	} relay;
	struct ipcon_settings ipcon;
	struct key_settings keys;
	struct mbms_settings mbms;
	struct sip_settings sip;
	bool keyless; /* set by a reader that must not open key files */

	struct map users, relay_users, groups;
	struct group_profile *group_list;
	struct allocation *allocations;
};

/* The one in force. */
extern struct config *config;

struct config *config_new(void);
void config_free(struct config *c);
/* Zeroed memory, which is wiped and freed with @c. */
void *config_alloc(struct config *c, size_t size);
const char *config_keep(struct config *c, struct span text);

/* These three give false and the reason; @c is then fit only to be freed. */
bool config_read(struct config *c, const char *path, struct refusal *r);
/* Sets a key of [daemon], as the command line does. */
bool config_override(struct config *c, const char *key, const char *value,
		     struct refusal *r);
/* Fills in what depends on other settings, and checks them as a whole. */
bool config_finish(struct config *c, struct refusal *r);

/* The name of a setting that differs and needs a restart, or NULL. */
const char *config_needs_restart(const struct config *a,
				 const struct config *b);

#endif
