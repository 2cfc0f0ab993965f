// SPDX-License-Identifier: GPL-2.0-or-later
/* libmcdata, against replies that a real module rarely or never gives. */
#include "lib/handle.h"
#include "unit.h"

#define LIBRARY(test) cmocka_unit_test_setup_teardown(test, open_m, close_m)

static struct mcdata *m;
/* What the callbacks were given */
static char seen[256];

static int open_m(void **state)
{
	seen[0] = '\0';
	model_reset();
	return mcdata_open(&m);
}

static int close_m(void **state)
{
	mcdata_close(m);
	return 0;
}

/* Released programs hold these numbers, on every 64-bit machine. */
static void structures_keep_their_layout(void **state)
{
	if (sizeof(void *) != 8)
		skip();
#define KEEPS(type, size, last, offset)                                \
	do {                                                           \
		assert_int_equal(sizeof(struct type), size);           \
		assert_int_equal(offsetof(struct type, last), offset); \
	} while (0)
	KEEPS(mcdata_prefix, 24, len, 20);
	KEEPS(mcdata_stats, 1152, drops, 32);
	KEEPS(mcdata_leg, 224, stats, 152);
	KEEPS(mcdata_tunnel, 336, ifindex, 268);
	KEEPS(mcdata_relay, 128, leg_count, 56);
	KEEPS(mcdata_key, 128, driver, 56);
	KEEPS(mcdata_mbms, 240, stats, 136);
	KEEPS(mcdata_miss, 112, destination, 24);
	KEEPS(mcdata_summary, 1304, stats, 24);
	KEEPS(mcdata_event, 112, miss, 40);
}

static void the_module_is_missing_or_reloaded(void **state)
{
	struct mcdata *other;

	mock.family = 0;
	assert_int_equal(mcdata_open(&other), -EPROTONOSUPPORT);
	assert_null(other);
	assert_int_equal(mcdata_relay_del(m, "r"), -EPROTONOSUPPORT);
	mock.family = MOCK_FAMILY + 1;
	assert_int_equal(mcdata_relay_del(m, "r"), -EPROTONOSUPPORT);
	assert_contains(mcdata_strerror(m, -EPROTONOSUPPORT), "reloaded");
}

static void an_error_text_belongs_to_its_call(void **state)
{
	model.refuse = 1;
	assert_int_equal(mcdata_relay_del(m, "r"), -ENOMEM);
	assert_string_equal(mcdata_strerror(m, -ENOMEM), "refused on purpose");
	assert_int_equal(mcdata_relay_del(m, "r"), -ENOENT);
	assert_string_equal(mcdata_strerror(m, -ENOMEM), strerror(ENOMEM));
}

static void a_bad_request_is_not_sent(void **state)
{
	static char large[70000];
	struct mcdata_tunnel tunnel = { .name = "t", .leg.has.local = true };
	const struct mcdata_mki mki = { .len = 200 };

	assert_int_equal(mcdata_tunnel_add(m, &tunnel), -EAFNOSUPPORT);
	tunnel.leg.has.spare[0] = true;
	assert_int_equal(mcdata_tunnel_add(m, &tunnel), -EOPNOTSUPP);
	assert_int_equal(mcdata_mbms_key_use(m, "s", &mki), -EINVAL);
	assert_int_equal(mcdata_mbms_send(m, "s", large, sizeof(large)),
			 -EMSGSIZE);
	memset(large, 'x', 300);
	assert_int_equal(mcdata_mbms_del(m, large), -ENAMETOOLONG);
	assert_int_equal(mock.request->nlmsg_type, GENL_ID_CTRL);
}

static void the_largest_relay_fits_a_request(void **state)
{
	struct mcdata_leg *legs = calloc(2 * MCDATA_LEGS_MAX, sizeof(*legs));
	struct mcdata_relay relay = { .name = "r", .legs = legs };

	for (int i = 0; i < 2 * MCDATA_LEGS_MAX; i++) {
		memset(&legs[i], true, offsetof(struct mcdata_leg, has.spare));
		legs[i].local.family = AF_INET6;
		legs[i].remote.family = AF_INET6;
	}
	/* It is the model that finds this one too big. */
	relay.n_legs = MCDATA_LEGS_MAX;
	assert_int_equal(mcdata_relay_add(m, &relay), -E2BIG);
	relay.n_legs *= 2;
	assert_int_equal(mcdata_relay_add(m, &relay), -EMSGSIZE);
	free(legs);
}

static void a_key_is_wiped_from_the_handle(void **state)
{
	static const uint8_t secret[28] = "twenty-eight secret octets.";
	const struct mcdata_key key = { .secret = secret, .secret_len = 28 };

	assert_int_equal(mcdata_mbms_key_add(m, "s", &key), 0);
	assert_non_null(memmem(mock.request, mock.request->nlmsg_len, secret,
			       28));
	assert_null(memmem(m->request, MCD_REQUEST_SIZE, secret, 8));
}

static void put_relay(uint8_t cmd, const char *name, uint32_t total,
		      uint32_t id)
{
	struct nlmsghdr *nlh = mock_begin(cmd);
	struct nlattr *leg;

	mnl_attr_put_strz(nlh, MCDATA_A_RELAY_NAME, name);
	mnl_attr_put_u32(nlh, MCDATA_A_RELAY_LEG_COUNT, total);
	mnl_attr_put_strz(nlh, 999, "from a later module");
	leg = mnl_attr_nest_start(nlh, MCDATA_A_RELAY_LEG);
	mnl_attr_put_u32(nlh, MCDATA_A_LEG_ID, id);
	mnl_attr_put_u8(nlh, MCDATA_A_LEG_MAX + 1, 1);
	mnl_attr_nest_end(nlh, leg);
	mock_end(nlh);
}

static int answer_in_parts(const struct nlmsghdr *request)
{
	put_relay(MCDATA_CMD_RELAY_GET, "a", 2, 1);
	put_relay(MCDATA_CMD_RELAY_GET, "a", 3, 2);
	put_relay(MCDATA_CMD_RELAY_GET, "a", 3, 3);
	put_relay(MCDATA_CMD_RELAY_GET, "b", 1, 4);
	return 0;
}

static int note_relay(const struct mcdata_relay *relay, void *stop)
{
	char *end = stpcpy(strchr(seen, '\0'), relay->name);

	for (uint32_t i = 0; i < relay->n_legs; i++)
		*end++ = '0' + relay->legs[i].id;
	*end = '\0';
	return stop ? 7 : 0;
}

static void a_dump_joins_the_parts_of_a_relay(void **state)
{
	mock.answer = answer_in_parts;
	assert_int_equal(mcdata_relay_dump(m, NULL, note_relay, seen), 7);
	assert_string_equal(seen, "a123");
	assert_int_equal(mcdata_relay_dump(m, NULL, note_relay, NULL), 0);
	assert_string_equal(seen, "a123a123b4");
}

static int delete_relay(const struct mcdata_relay *relay, void *arg)
{
	assert_int_equal(mcdata_relay_del(m, relay->name), -EBUSY);
	return note_relay(relay, NULL);
}

static void a_callback_cannot_make_requests(void **state)
{
	mock.answer = answer_in_parts;
	assert_int_equal(mcdata_relay_dump(m, NULL, delete_relay, NULL), 0);
	assert_string_equal(seen, "a123b4");
}

static int answer_badly(const struct nlmsghdr *request)
{
	struct nlmsghdr *nlh = mock_begin(MCDATA_CMD_RELAY_GET);

	mnl_attr_put_str(nlh, MCDATA_A_RELAY_NAME, "open");
	mock_end(nlh);
	return answer_in_parts(request);
}

static void a_malformed_reply_is_an_error(void **state)
{
	mock.answer = answer_badly;
	assert_int_equal(mcdata_relay_dump(m, NULL, note_relay, NULL),
			 -EBADMSG);
	assert_string_equal(seen, "");
}

static int note_event(const struct mcdata_event *event, void *arg)
{
	return note_relay(event->relay, NULL);
}

static void events_overrun_and_unload(void **state)
{
	struct mcdata_events *events;
	struct nlmsghdr *nlh;

	assert_int_equal(mcdata_events_open(m, 4, &events), -EINVAL);
	assert_int_equal(mcdata_events_open(m, MCDATA_LISTEN_EVENTS, &events),
			 0);
	put_relay(MCDATA_CMD_RELAY_ADD_NTF, "a", 2, 1);
	put_relay(MCDATA_CMD_RELAY_ADD_NTF, "a", 2, 2);
	put_relay(MCDATA_CMD_MAX + 1, "later", 1, 1);
	put_relay(MCDATA_CMD_RELAY_ADD_NTF, "cut", 2, 1);
	mock_queue(NULL, ENOBUFS);
	put_relay(MCDATA_CMD_RELAY_JOIN_NTF, "stale", 9, 3);
	put_relay(MCDATA_CMD_RELAY_ADD_NTF, "b", 2, 1);
	assert_int_equal(mcdata_events_read(events, note_event, NULL),
			 -ENOBUFS);
	put_relay(MCDATA_CMD_RELAY_ADD_NTF, "b", 1, 3);
	assert_int_equal(mcdata_events_read(events, note_event, NULL), 0);
	assert_string_equal(seen, "a12b3");

	nlh = mock_begin(CTRL_CMD_DELFAMILY);
	nlh->nlmsg_type = GENL_ID_CTRL;
	mnl_attr_put_u16(nlh, CTRL_ATTR_FAMILY_ID, MOCK_FAMILY);
	mock_end(nlh);
	assert_int_equal(mcdata_events_read(events, note_event, NULL),
			 -EPROTONOSUPPORT);
	mcdata_events_close(events);
}

int library_tests(void)
{
	const struct CMUnitTest tests[] = {
		UNIT(structures_keep_their_layout),
		LIBRARY(the_module_is_missing_or_reloaded),
		LIBRARY(an_error_text_belongs_to_its_call),
		LIBRARY(a_bad_request_is_not_sent),
		LIBRARY(the_largest_relay_fits_a_request),
		LIBRARY(a_key_is_wiped_from_the_handle),
		LIBRARY(a_dump_joins_the_parts_of_a_relay),
		LIBRARY(a_callback_cannot_make_requests),
		LIBRARY(a_malformed_reply_is_an_error),
		LIBRARY(events_overrun_and_unload),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
