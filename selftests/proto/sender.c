// SPDX-License-Identifier: GPL-2.0-or-later
/* Turns, windows and timers of the sending half, on a clock of our own. */
#include "proto/msrp_sender.h"
#include "unit.h"

#define CHUNK 4
#define FRAMES_MAX 16

struct message {
	struct msrp_out out;
	int status;
};

static struct msrp_limits limits;
static struct msrp_link link;
static struct msrp_flow flows[2];
static struct buf wire, bodies;
static struct msrp_head heads[FRAMES_MAX];

static void ignore(struct msrp_link *woken)
{
}

static int set_up(void **state)
{
	limits = (struct msrp_limits){ 1 << 20, 30000, 60000 };
	msrp_link_init(&link, &limits, ignore);
	for (size_t i = 0; i < ARRAY_SIZE(flows); i++) {
		msrp_flow_init(&flows[i], CHUNK);
		flows[i].to_path = span_of("msrp://b/2;tcp");
		flows[i].from_path = span_of("msrp://a/1;tcp");
		msrp_flow_attach(&flows[i], &link);
	}
	return 0;
}

static void done(struct msrp_out *out, const struct msrp_result *result)
{
	struct message *m = container_of(out, struct message, out);

	assert_int_equal(m->status, 0);
	m->status = result->status;
}

static void queue(int flow, struct message *m, const char *body)
{
	size_t len = strlen(body);

	*m = (struct message){ .out = { .data = body,
					.len = len,
					.ready = len,
					.total = len,
					.flag = MSRP_LAST,
					.has_body = true,
					.done = done } };
	assert_true(msrp_flow_send(&flows[flow], &m->out));
}

/* Each chunk that may leave now, as its body and its flag. */
static const char *drain(uint64_t now)
{
	struct msrp_parser parser = {};
	struct msrp_event event;
	size_t count = 0;

	wire.n = 0;
	bodies.n = 0;
	msrp_link_fill(&link, &wire, SIZE_MAX, now);
	for (struct span in = buf_view(&wire); in.n && count < FRAMES_MAX;) {
		enum msrp_event_type type = msrp_parse(&parser, &in, &event);

		assert_in_range(type, MSRP_GOT_HEAD, MSRP_GOT_END);
		if (type == MSRP_GOT_HEAD)
			heads[count++] = event.head;
		else if (type == MSRP_GOT_DATA)
			buf_span(&bodies, event.data);
		else
			buf_byte(&bodies, event.flag);
	}
	return buf_cstr(&bodies);
}

static void answer(int frame, int status, uint64_t now)
{
	heads[frame].status = status;
	msrp_link_response(&link, &heads[frame], now);
}

static void finish(void)
{
	for (size_t i = 0; i < ARRAY_SIZE(flows); i++) {
		msrp_flow_close(&flows[i], 481, "closed");
		assert_int_equal(flows[i].backlog, 0);
	}
	buf_free(&link.urgent);
}

static void flows_and_sizes_take_turns(void **state)
{
	struct message m[3];

	queue(0, &m[0], "aaaaaaaaaaaa");
	queue(0, &m[1], "s");
	queue(1, &m[2], "bbbbbb");
	assert_string_equal(drain(0), "s$bbbb+aaaa+bb$aaaa+aaaa$");
	finish();
	assert_int_equal(m[0].status, 481);
}

static void a_full_window_stops_only_its_flow(void **state)
{
	struct message m[2];

	limits.window = 1;
	queue(0, &m[0], "aaaaaa");
	queue(1, &m[1], "bbbbbb");
	assert_string_equal(drain(0), "aaaa+bbbb+");
	answer(1, 200, 0);
	assert_string_equal(drain(0), "bb$");
	answer(0, 200, 0);
	assert_true(!m[0].status && m[1].status == 200);
	msrp_out_abort(&m[0].out, 413, "enough");
	assert_string_equal(drain(0), "#");
	finish();
}

static void each_transaction_has_its_full_time(void **state)
{
	struct message m[2];

	queue(0, &m[0], "a");
	drain(0);
	queue(0, &m[1], "b");
	drain(29999);
	assert_true(msrp_link_expire(&link, 30000));
	assert_true(m[0].status == 408 && !m[1].status);
	assert_false(msrp_link_expire(&link, 59999));
	assert_int_equal(m[1].status, 408);
	finish();
}

static void a_slow_link_that_moves_is_not_late(void **state)
{
	struct message m;

	queue(0, &m, "aaaaaaaaaaaa");
	drain(0);
	for (int i = 0; i < 3; i++) {
		assert_true(msrp_link_expire(&link, 29000 * (i + 1)));
		answer(i, 200, 29000 * (i + 1));
	}
	assert_int_equal(m.status, 200);
	finish();
}

/* The first time, it supplies the end-line of the very chunk. */
static bool read_end_line(struct msrp_out *out, char *to, uint64_t at,
			  size_t len)
{
	static bool tried;

	if (tried)
		memset(to, 'x', len);
	else
		memcpy(mempcpy(to, "-------", 7), wire.p + strlen("MSRP "),
		       len - 7);
	tried = true;
	return true;
}

static void no_body_holds_its_own_end_line(void **state)
{
	struct message m;

	flows[0].chunk_size = 100;
	queue(0, &m, "-------0123456789abcdef");
	m.out.data = NULL;
	m.out.read = read_end_line;
	flows[0].backlog -= m.out.len;
	assert_string_equal(drain(0), "xxxxxxxxxxxxxxxxxxxxxxx$");
	finish();
}

int run_sender(void)
{
	const struct CMUnitTest sender[] = {
		cmocka_unit_test_setup(flows_and_sizes_take_turns, set_up),
		cmocka_unit_test_setup(a_full_window_stops_only_its_flow,
				       set_up),
		cmocka_unit_test_setup(each_transaction_has_its_full_time,
				       set_up),
		cmocka_unit_test_setup(a_slow_link_that_moves_is_not_late,
				       set_up),
		cmocka_unit_test_setup(no_body_holds_its_own_end_line, set_up),
	};

	return cmocka_run_group_tests(sender, NULL, NULL);
}
