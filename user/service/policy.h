/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Who may do what: the permissions and size limits of TS 24.582. */
#ifndef SERVICE_POLICY_H
#define SERVICE_POLICY_H

#include "service/config.h"

enum traffic {
	TRAFFIC_SDS,
	TRAFFIC_FILE,
	TRAFFIC_IP
};

/* A user in a communication. Either URI may be NULL. */
struct party {
	const char *user;
	const char *group;
	bool remote; /* served by another server, which knows the user */
};

/* The section that applies, or NULL. A user's may be [user *]. */
const struct user *user_profile(const char *uri);
const struct group_profile *group_profile(const char *uri);

bool policy_may_join(const struct party *party, enum traffic traffic,
		     struct refusal *r);
bool policy_may_send(const struct party *party, enum traffic traffic,
		     uint64_t size, struct refusal *r);
/* May short data of @size go in a SIP MESSAGE? */
bool policy_fits_signalling(uint64_t size, struct refusal *r);
/* Has @name an [alias] section that lists @user, or lists nobody? */
bool policy_is_alias_of(const char *name, const char *user);
/* Does this client take IP connectivity from there? Any name may be NULL. */
bool policy_takes_caller(const char *user, const char *alias, const char *group,
			 struct refusal *r);
/* A server's, for a session that begins now. */
struct ip_limits policy_ip_limits(const struct party *party);

/* Of two limits, where 0 is none. */
static inline uint64_t tighter_limit(uint64_t a, uint64_t b)
{
	return a && (!b || a < b) ? a : b;
}

#endif
