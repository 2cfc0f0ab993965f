// SPDX-License-Identifier: GPL-2.0-or-later
#include "model.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "common/util.h"

/* The three kinds of object have this in common. */
#define NAME MCDATA_A_TUNNEL_NAME
#define TYPES (MCDATA_A_LEG_MAX + 1)
#define PARTS_MAX 12

struct value {
	uint8_t data[30];
	uint8_t len;
	bool set;
};

struct leg {
	struct value at[TYPES];
};

struct thing {
	uint8_t get; /* the command that reads it */
	struct value at[TYPES];
	struct leg legs[PARTS_MAX];
	struct value allow[PARTS_MAX];
	size_t n_legs, n_allow;
};

struct model model;
/* By kind, then name */
static struct thing *things[64];
static size_t count;

static int store(struct value *value, const void *data, size_t len)
{
	if (len >= sizeof(value->data))
		return -E2BIG;
	*value = (struct value){ .len = len, .set = true };
	memcpy(value->data, data, len);
	return 0;
}

static int store_attr(struct value *value, const struct nlattr *attr)
{
	return store(value, mnl_attr_get_payload(attr),
		     mnl_attr_get_payload_len(attr));
}

static void store_default(struct value *value, uint32_t number, size_t len)
{
	uint8_t octet = number;

	if (!value->set)
		store(value, len == 1 ? (void *)&octet : &number, len);
}

static uint32_t u32(const struct value *value)
{
	uint32_t number;

	memcpy(&number, value->data, sizeof(number));
	return number;
}

static bool is_zero(const struct value *value)
{
	static const struct value zero;

	return !memcmp(value->data, zero.data, sizeof(zero.data));
}

static int compare(const void *a, const void *b)
{
	return memcmp(a, b, sizeof(((struct value *)0)->data));
}

static bool same(const struct value *a, const struct value *b, int type)
{
	return !compare(&a[type], &b[type]);
}

static int compare_legs(const void *a, const void *b)
{
	uint32_t x = u32(&((const struct leg *)a)->at[MCDATA_A_LEG_ID]);
	uint32_t y = u32(&((const struct leg *)b)->at[MCDATA_A_LEG_ID]);

	return (x > y) - (x < y);
}

static int compare_things(const void *a, const void *b)
{
	const struct thing *x = *(void *const *)a, *y = *(void *const *)b;

	return x->get != y->get ? x->get - y->get :
				  compare(&x->at[NAME], &y->at[NAME]);
}

static struct thing **find(uint8_t get, const struct value *name)
{
	for (size_t i = 0; i < count; i++) {
		if (things[i]->get == get &&
		    !compare(&things[i]->at[NAME], name))
			return &things[i];
	}
	return NULL;
}

static void overlay(struct value *old, const struct value *new)
{
	for (int type = 0; type < TYPES; type++) {
		if (new[type].set)
			old[type] = new[type];
	}
}

static int read_attr(struct thing *t, const struct nlattr *attr)
{
	uint16_t type = mnl_attr_get_type(attr);
	const struct nlattr *inner;

	if (!(attr->nla_type & NLA_F_NESTED))
		return store_attr(&t->at[type], attr);
	if (t->n_legs == PARTS_MAX || t->n_allow == PARTS_MAX)
		return -E2BIG;
	if (t->get == MCDATA_CMD_TUNNEL_GET && type == MCDATA_A_TUNNEL_ALLOW)
		return store_attr(&t->allow[t->n_allow++], attr);
	mnl_attr_for_each_nested(inner, attr)
		store_attr(&t->legs[t->n_legs].at[mnl_attr_get_type(inner)],
			   inner);
	t->n_legs++;
	return 0;
}

static int set_leg(struct value *old, const struct value *new)
{
	if (new[MCDATA_A_LEG_ENCAP].set)
		return -EINVAL;
	if (new[MCDATA_A_LEG_REMOTE_PORT].set &&
	    !compare(&old[MCDATA_A_LEG_REMOTE_PORT],
		     &old[MCDATA_A_LEG_REMOTE_SPORT]))
		old[MCDATA_A_LEG_REMOTE_SPORT] = new[MCDATA_A_LEG_REMOTE_PORT];
	if (new[MCDATA_A_LEG_DSCP].set)
		old[MCDATA_A_LEG_DSCP_INHERIT] = (struct value){};
	overlay(old, new);
	return 0;
}

static int add_leg(struct thing *t, const struct leg *leg)
{
	struct value *at = t->legs[t->n_legs].at;
	uint32_t highest = 0;

	if (t->n_legs == PARTS_MAX)
		return -E2BIG;
	if (t->n_legs)
		highest = u32(&t->legs[t->n_legs - 1].at[MCDATA_A_LEG_ID]);
	t->legs[t->n_legs++] = *leg;
	if (!at[MCDATA_A_LEG_REMOTE_SPORT].set)
		at[MCDATA_A_LEG_REMOTE_SPORT] = at[MCDATA_A_LEG_REMOTE_PORT];
	if (!is_zero(&at[MCDATA_A_LEG_ENCAP]))
		store_default(&at[MCDATA_A_LEG_PROTO_TYPE], 1, 1);
	if (t->get == MCDATA_CMD_RELAY_GET)
		store_default(&at[MCDATA_A_LEG_ID], highest + 1, 4);
	qsort(t->legs, t->n_legs, sizeof(*leg), compare_legs);
	return 0;
}

static struct leg *find_leg(struct thing *t, const struct value *id)
{
	for (size_t i = 0; i < t->n_legs; i++) {
		if (!compare(&t->legs[i].at[MCDATA_A_LEG_ID], id))
			return &t->legs[i];
	}
	return NULL;
}

static void mbms_defaults(struct value *at)
{
	bool send = at[MCDATA_A_MBMS_SEND].set;

	if (send)
		store_default(&at[MCDATA_A_MBMS_TTL], 64, 1);
	if (send && !at[MCDATA_A_MBMS_CONTROL].set)
		store_default(&at[MCDATA_A_MBMS_PAYLOAD_TYPE], 96, 1);
	if (!send && !at[MCDATA_A_MBMS_PLAIN].set)
		store_default(&at[MCDATA_A_MBMS_MARK], MCDATA_DEFAULT_MARK, 4);
	if (is_zero(&at[MCDATA_A_MBMS_DELIVER]))
		at[MCDATA_A_MBMS_MEMBER] = (struct value){};
}

static int edit(struct thing *t, uint8_t cmd, const struct thing *request)
{
	const struct value *new = request->legs[0].at;
	struct leg *leg;
	int err = 0;

	if (cmd == MCDATA_CMD_RELAY_LEAVE) {
		leg = find_leg(t, &request->at[MCDATA_A_RELAY_LEG_ID]);
		if (!leg)
			return -ENOENT;
		memmove(leg, leg + 1,
			(t->legs + --t->n_legs - leg) * sizeof(*leg));
		return 0;
	}
	overlay(t->at, request->at);
	if (t->get == MCDATA_CMD_MBMS_GET)
		mbms_defaults(t->at);
	if (request->n_allow) {
		t->n_allow = request->n_allow;
		memcpy(t->allow, request->allow, sizeof(t->allow));
		qsort(t->allow, t->n_allow, sizeof(*t->allow), compare);
	}
	if (request->n_legs &&
	    (cmd == MCDATA_CMD_TUNNEL_SET || cmd == MCDATA_CMD_RELAY_SET)) {
		leg = find_leg(t, &new[MCDATA_A_LEG_ID]);
		return leg ? set_leg(leg->at, new) : -ENOENT;
	}
	for (size_t i = 0; i < request->n_legs && !err; i++)
		err = add_leg(t, &request->legs[i]);
	return err;
}

static bool legs_clash(const struct value *a, const struct value *b)
{
	return same(a, b, MCDATA_A_LEG_LOCAL) &&
	       same(a, b, MCDATA_A_LEG_REMOTE) &&
	       same(a, b, MCDATA_A_LEG_LINK) &&
	       same(a, b, MCDATA_A_LEG_LOCAL_PORT) &&
	       ((same(a, b, MCDATA_A_LEG_IKEY) &&
		 same(a, b, MCDATA_A_LEG_REMOTE_SPORT)) ||
		(same(a, b, MCDATA_A_LEG_OKEY) &&
		 same(a, b, MCDATA_A_LEG_REMOTE_PORT)));
}

static bool clash(const struct thing *a, const struct thing *b)
{
	for (size_t i = 0; i < a->n_legs; i++) {
		for (size_t j = 0; j < (a == b ? i : b->n_legs); j++) {
			if (legs_clash(a->legs[i].at, b->legs[j].at) ||
			    (a == b && !compare_legs(&a->legs[i], &a->legs[j])))
				return true;
		}
	}
	for (size_t i = 0; i < a->n_allow; i++) {
		for (size_t j = 0; j < (a == b ? i : b->n_allow); j++) {
			if (same(a->at, b->at, MCDATA_A_TUNNEL_IFINDEX) &&
			    !compare(&a->allow[i], &b->allow[j]))
				return true;
		}
	}
	if (a == b || a->get != b->get || a->get == MCDATA_CMD_TUNNEL_GET)
		return false;
	if (a->get == MCDATA_CMD_RELAY_GET)
		return !is_zero(&a->at[MCDATA_A_RELAY_FEED]) &&
		       same(a->at, b->at, MCDATA_A_RELAY_FEED);
	return !a->at[MCDATA_A_MBMS_SEND].set &&
	       !b->at[MCDATA_A_MBMS_SEND].set &&
	       same(a->at, b->at, MCDATA_A_MBMS_GROUP) &&
	       same(a->at, b->at, MCDATA_A_MBMS_PORT) &&
	       same(a->at, b->at, MCDATA_A_MBMS_SOURCE) &&
	       same(a->at, b->at, MCDATA_A_MBMS_IFINDEX);
}

static int check_relay(const struct thing *t, bool is_new)
{
	const struct value *feed = &t->at[MCDATA_A_RELAY_FEED];
	struct thing **fed = find(MCDATA_CMD_MBMS_GET, feed);

	if (is_new && is_zero(&t->at[MCDATA_A_RELAY_PERSIST]) &&
	    t->n_legs + !is_zero(feed) < 2)
		return -EINVAL;
	if (is_zero(feed) || (fed && (*fed)->at[MCDATA_A_MBMS_SEND].set &&
			      !(*fed)->at[MCDATA_A_MBMS_CONTROL].set))
		return 0;
	return -EINVAL;
}

static int commit(uint8_t cmd, const struct thing *request, struct thing **slot)
{
	struct thing t = { .get = request->get };
	int err;

	if (slot)
		t = **slot;
	err = edit(&t, cmd, request);
	if (!err && t.get == MCDATA_CMD_RELAY_GET)
		err = check_relay(&t, !slot);
	if (err || clash(&t, &t))
		return err ? err : -EEXIST;
	for (size_t i = 0; i < count; i++) {
		if (&things[i] != slot && clash(&t, things[i]))
			return -EEXIST;
	}
	if (!slot) {
		if (count == ARRAY_SIZE(things))
			return -ENOSPC;
		slot = &things[count++];
		*slot = malloc(sizeof(t));
	}
	**slot = t;
	qsort(things, count, sizeof(*things), compare_things);
	return 0;
}

static int delete_thing(struct thing **slot)
{
	for (size_t i = 0; i < count; i++) {
		if ((*slot)->get == MCDATA_CMD_MBMS_GET &&
		    things[i]->get == MCDATA_CMD_RELAY_GET &&
		    !compare(&things[i]->at[MCDATA_A_RELAY_FEED],
			     &(*slot)->at[NAME]))
			return -EBUSY;
	}
	free(*slot);
	memmove(slot, slot + 1, (things + --count - slot) * sizeof(*slot));
	return 0;
}

static void put_values(struct nlmsghdr *nlh, const struct value *at)
{
	for (int type = 0; type < TYPES; type++) {
		if (at[type].set)
			mnl_attr_put(nlh, type, at[type].len, at[type].data);
	}
}

static void put_thing(const struct thing *t)
{
	struct nlmsghdr *nlh = mock_begin(t->get);
	bool is_relay = t->get == MCDATA_CMD_RELAY_GET;

	put_values(nlh, t->at);
	for (size_t i = 0; i < t->n_legs; i++) {
		struct nlattr *nest =
			mnl_attr_nest_start(nlh, is_relay ?
							 MCDATA_A_RELAY_LEG :
							 MCDATA_A_TUNNEL_LEG);

		put_values(nlh, t->legs[i].at);
		mnl_attr_nest_end(nlh, nest);
	}
	for (size_t i = 0; i < t->n_allow; i++)
		mnl_attr_put(nlh, MCDATA_A_TUNNEL_ALLOW, t->allow[i].len,
			     t->allow[i].data);
	mock_end(nlh);
}

static int dump(const struct thing *request)
{
	for (size_t i = 0; i < count; i++) {
		if (things[i]->get == request->get &&
		    (!request->at[NAME].set ||
		     same(things[i]->at, request->at, NAME)))
			put_thing(things[i]);
	}
	return 0;
}

static int answer(const struct nlmsghdr *nlh)
{
	uint8_t cmd = ((struct genlmsghdr *)mnl_nlmsg_get_payload(nlh))->cmd;
	struct thing request = { .get = MCDATA_CMD_TUNNEL_GET }, **slot;
	const struct nlattr *attr;

	if (cmd > MCDATA_CMD_MBMS_GET)
		return 0;
	if (cmd >= MCDATA_CMD_MBMS_ADD)
		request.get = MCDATA_CMD_MBMS_GET;
	else if (cmd >= MCDATA_CMD_RELAY_ADD)
		request.get = MCDATA_CMD_RELAY_GET;
	mnl_attr_for_each(attr, nlh, GENL_HDRLEN) {
		if (read_attr(&request, attr))
			return -E2BIG;
	}
	if (cmd == request.get)
		return dump(&request);
	if (++model.changes == model.refuse) {
		mock.error_text = "refused on purpose";
		return -ENOMEM;
	}

	/* Each kind has add, set, del and get, in that order. */
	slot = find(request.get, &request.at[NAME]);
	if (cmd == request.get - 3)
		return slot ? -EEXIST : commit(cmd, &request, NULL);
	if (!slot)
		return -ENOENT;
	return cmd == request.get - 1 ? delete_thing(slot) :
					commit(cmd, &request, slot);
}

void model_reset(void)
{
	while (count)
		free(things[--count]);
	model = (struct model){};
	mock_reset(answer);
}

/* A value of zero is the same as none. A flag has no octets. */
static void describe(FILE *out, const struct value *values, size_t n)
{
	for (size_t i = 0; i < n; i++) {
		if (!values[i].set || (values[i].len && is_zero(&values[i])))
			continue;
		fprintf(out, " %zu=", i);
		for (int j = 0; j < values[i].len; j++)
			fprintf(out, "%02x", values[i].data[j]);
	}
	fputc('\n', out);
}

char *model_describe(void)
{
	char *text = NULL;
	size_t len;
	FILE *out = open_memstream(&text, &len);

	for (size_t i = 0; i < count; i++) {
		fputs((const char *)things[i]->at[NAME].data, out);
		describe(out, things[i]->at, TYPES);
		describe(out, things[i]->allow, things[i]->n_allow);
		for (size_t j = 0; j < things[i]->n_legs; j++)
			describe(out, things[i]->legs[j].at, TYPES);
	}
	fclose(out);
	return text;
}
