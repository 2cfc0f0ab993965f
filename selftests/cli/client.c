// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * A user's program: built in strict C from an installed libmcdata, with the
 * flags from pkg-config alone. cli_test.py runs it and reads what it prints.
 */
#include <arpa/inet.h>
#include <libmcdata.h>
#include <stdio.h>
#include <stdlib.h>

static struct mcdata *m;

static void must(int err)
{
	if (!err)
		return;
	fprintf(stderr, "%s\n", mcdata_strerror(m, err));
	exit(1);
}

static int print_relay(const struct mcdata_relay *relay, void *heading)
{
	printf("%s %s %u %u\n", (const char *)heading, relay->name,
	       relay->n_legs, relay->legs[relay->n_legs - 1].ikey);
	return 0;
}

static int print_event(const struct mcdata_event *event, void *count)
{
	++*(int *)count;
	return print_relay(event->relay,
			   (void *)mcdata_event_name(event->type));
}

int main(void)
{
	static struct mcdata_leg legs[MCDATA_LEGS_MAX];
	struct mcdata_relay relay = { .name = "r",
				      .legs = legs,
				      .n_legs = MCDATA_LEGS_MAX - 1 };
	struct mcdata_addr addr = { .family = AF_INET };
	struct mcdata_events *events;
	int count = 0;
	uint32_t id;

	for (uint32_t i = 0; i < MCDATA_LEGS_MAX; i++) {
		inet_pton(AF_INET, "192.0.2.1", &addr.v4);
		MCDATA_SET(&legs[i], local, addr);
		inet_pton(AF_INET, "192.0.2.2", &addr.v4);
		MCDATA_SET(&legs[i], remote, addr);
		MCDATA_SET(&legs[i], ikey, i);
		MCDATA_SET(&legs[i], okey, i);
	}
	must(mcdata_open(&m));
	must(mcdata_events_open(m, MCDATA_LISTEN_EVENTS, &events));
	must(mcdata_relay_add(m, &relay));
	must(mcdata_relay_join(m, "r", &legs[MCDATA_LEGS_MAX - 1], &id));
	printf("id %u\n", id);
	must(mcdata_relay_dump(m, "r", print_relay, "dump"));
	must(mcdata_relay_del(m, "r"));
	while (count < 3)
		must(mcdata_events_read(events, print_event, &count));
	mcdata_events_close(events);
	mcdata_close(m);
	return 0;
}
