// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Each role applies every rule that its configuration holds. The numbers are
 * the warning codes of TS 24.282, for the SIP stack to pass on.
 */
#include <inttypes.h>
#include <time.h>

#include "service/policy.h"

#define DAY_SECONDS (24 * 3600)

static bool forbid(struct refusal *r, int warning, const char *who,
		   const char *why)
{
	r->warning = warning;
	r->status = 403;
	return deny(r, "forbidden", "%s %s", who ? who : "an unnamed user",
		    why);
}

static bool fits(uint64_t size, uint64_t limit, int warning, const char *name,
		 struct refusal *r)
{
	if (size <= limit)
		return true;
	r->warning = warning;
	r->status = 403;
	return deny(r, "forbidden",
		    "%" PRIu64 " octets are more than %s, %" PRIu64, size, name,
		    limit);
}

const struct user *user_profile(const char *uri)
{
	const struct user *user = map_get(&config->users, span_of(uri),
					  struct user, uri);

	return user ? user :
		      map_get(&config->users, span_of("*"), struct user, uri);
}

const struct group_profile *group_profile(const char *uri)
{
	return map_get(&config->groups, span_of(uri), struct group_profile,
		       uri);
}

static const struct member *find_member(const struct group_profile *group,
					const struct party *party)
{
	return map_get(&group->members, span_of(party->user), struct member,
		       uri);
}

/* The seconds until the hours end: 0 outside them, and NO_LIMIT if never. */
static uint64_t time_left(const struct hours *hours)
{
	unsigned int from = hours->from * 60, to = hours->to * 60, passed, all;
	time_t now = time(NULL);
	struct tm tm;

	if (from == to)
		return NO_LIMIT;
	if (!localtime_r(&now, &tm))
		return 0;
	passed = (tm.tm_hour * 3600 + tm.tm_min * 60 + tm.tm_sec + DAY_SECONDS -
		  from) %
		 DAY_SECONDS;
	all = (to + DAY_SECONDS - from) % DAY_SECONDS;
	return passed < all ? all - passed : 0;
}

static bool may_use_ip(const struct party *party, struct refusal *r)
{
	const struct user *user = party->remote ? NULL :
						  user_profile(party->user);

	if (user && !user->allow_ipcon)
		return forbid(r, 200, party->user,
			      "may not use IP connectivity");
	if (user && !time_left(&user->ip_hours))
		return forbid(r, 200, party->user,
			      "may not use IP connectivity at this hour");
	return true;
}

struct ip_limits policy_ip_limits(const struct party *party)
{
	const struct user *user = party->remote ? NULL :
						  user_profile(party->user);
	struct ip_limits limits = {};
	uint64_t left;

	if (!user || config->roles == ROLE_CLIENT)
		return limits;
	limits = user->ip_limits;
	left = time_left(&user->ip_hours);
	if (left != NO_LIMIT)
		limits.time = tighter_limit(limits.time,
					    left ? left * 1000 : 1);
	return limits;
}

bool policy_is_alias_of(const char *name, const char *user)
{
	const struct alias *alias = map_get(&config->sip.aliases, span_of(name),
					    struct alias, uri);

	for (const struct alias_user *u = alias ? alias->users : NULL; u;
	     u = u->next)
		if (span_eq(span_of(u->user), span_of(user)))
			return true;
	return alias && !alias->users;
}

bool policy_takes_caller(const char *user, const char *alias, const char *group,
			 struct refusal *r)
{
	const char *const names[] = { "*", user, alias, group };

	for (size_t i = 0; i < ARRAY_SIZE(names); i++)
		if (map_find(&config->ipcon.barred, span_of(names[i])))
			return forbid(r, 230, user ? user : group,
				      "is barred from IP connectivity");
	return true;
}

bool policy_may_join(const struct party *party, enum traffic traffic,
		     struct refusal *r)
{
	const struct group_profile *group = group_profile(party->group);

	if (config->roles != ROLE_CLIENT && !party->remote &&
	    config->users.root && !user_profile(party->user))
		return forbid(r, 141, party->user, "is not a known user");
	if (traffic == TRAFFIC_IP && !may_use_ip(party, r))
		return false;
	if (!group && party->group && (config->roles & ROLE_CONTROLLING))
		return forbid(r, 163, party->group, "is not a known group");
	/* On its way to the controlling function, a leg names nobody. */
	if (!group || (party->remote && !(config->roles & ROLE_CONTROLLING)))
		return true;
	/* Where only the controlling function lists members, it judges alone. */
	if ((group->members.root || (config->roles & ROLE_CONTROLLING)) &&
	    !find_member(group, party))
		return forbid(r, 116, party->user,
			      "is not a member of the group");
	if (traffic == TRAFFIC_SDS && !group->allow_sds)
		return forbid(r, 206, party->group,
			      "does not allow short data");
	if (traffic == TRAFFIC_FILE && !group->allow_fd)
		return forbid(r, 213, party->group, "does not allow files");
	return true;
}

static bool fits_group(const struct party *party, bool file, uint64_t size,
		       struct refusal *r)
{
	const struct group_profile *group = group_profile(party->group);
	const struct member *member = group ? find_member(group, party) : NULL;

	if (!member && (!group || party->remote))
		return true;
	if (member && member->receive_only)
		return forbid(r, 201, party->user,
			      "may not send in this group");
	if (member && !fits(size, member->max_request, 208,
			    "the member's max-request", r))
		return false;
	return file ? fits(size, group->max_file, 220,
			   "the group's max-file-size", r) :
		      fits(size, group->max_sds, 217,
			   "the group's max-sds-size", r);
}

bool policy_may_send(const struct party *party, enum traffic traffic,
		     uint64_t size, struct refusal *r)
{
	const struct user *user = party->remote ? NULL :
						  user_profile(party->user);
	bool file = traffic == TRAFFIC_FILE;

	if (!policy_may_join(party, traffic, r))
		return false;
	if (user && !user->may_transmit)
		return forbid(r, 200, party->user, "may not send data");
	if (file && !fits(size, config->max_file, 220, "max-file-size", r))
		return false;
	if (party->group)
		return fits_group(party, file, size, r);
	if (user && !fits(size, user->max_one_to_one, 202,
			  "the user's max-data-1to1", r))
		return false;
	return file || fits(size, config->max_sds, 218, "max-sds-size", r);
}

bool policy_fits_signalling(uint64_t size, struct refusal *r)
{
	if (!config->sip.max_message_size)
		return forbid(r, 203, "[sip] max-message-size",
			      "allows no data on the signalling plane");
	return fits(size, config->sip.max_message_size, 203,
		    "[sip] max-message-size", r);
}
