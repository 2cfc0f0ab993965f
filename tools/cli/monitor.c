// SPDX-License-Identifier: GPL-2.0-or-later
#include "monitor.h"

#include <errno.h>

#include "device.h"
#include "mbms.h"
#include "output.h"
#include "relay.h"
#include "tunnel.h"
#include "value.h"
#include "watch.h"

#define FIELD_OBJECT struct mcdata_miss

static const struct field miss_fields[] = {
	{ FIELD_PLAIN("dev", ifindex, field_device), .flags = FIELD_STATE },
	{ FIELD_PLAIN("source", source, field_address), .flags = FIELD_STATE },
	{ FIELD_PLAIN("destination", destination, field_address),
	  .flags = FIELD_STATE },
	{},
};

struct monitor {
	struct cli *cli;
	struct watch watch;
};

/* A device may have a new name. One that has gone keeps its last. */
static void refresh_devices(struct cli *cli, const struct mcdata_event *event)
{
	if (event->tunnel) {
		device_refresh(cli, event->tunnel->ifindex);
		device_refresh(cli, event->tunnel->leg.link);
	} else if (event->relay) {
		for (uint32_t i = 0; i < event->relay->n_legs; i++)
			device_refresh(cli, event->relay->legs[i].link);
	} else if (event->mbms) {
		device_refresh(cli, event->mbms->ifindex);
		device_refresh(cli, event->mbms->deliver);
	} else {
		device_refresh(cli, event->miss->ifindex);
	}
}

static void print_json(struct cli *cli, const struct mcdata_event *event,
		       const char *reason)
{
	json_t *json = json_object();

	output_json_word(json, "event", mcdata_event_name(event->type));
	output_json_word(json, "reason", reason);
	if (event->tunnel)
		tunnel_json(cli, event->tunnel, json);
	else if (event->relay)
		relay_json(cli, event->relay, json);
	else if (event->mbms)
		mbms_json(cli, event->mbms, json);
	else
		fields_json(cli, miss_fields, event->miss, json);
	output_json_line(cli, json);
}

static void print_text(struct cli *cli, const struct mcdata_event *event,
		       const char *reason)
{
	fputs(mcdata_event_name(event->type), cli->out);
	if (reason)
		fprintf(cli->out, " (%s)", reason);
	if (event->tunnel) {
		tunnel_print(cli, event->tunnel);
	} else if (event->relay) {
		relay_print(cli, event->relay);
	} else if (event->mbms) {
		mbms_print(cli, event->mbms);
	} else {
		fields_print_state(cli, miss_fields, event->miss);
		fputc('\n', cli->out);
	}
}

static void print_event(struct cli *cli, const struct mcdata_event *event)
{
	const char *reason = NULL;
	char text[VALUE_SIZE];

	if (event->has.reason)
		reason = output_name(text,
				     mcdata_end_reason_name(event->reason),
				     event->reason);
	if (cli->json)
		print_json(cli, event, reason);
	else
		print_text(cli, event, reason);
}

static int on_event(const struct mcdata_event *event, void *arg)
{
	struct monitor *monitor = arg;

	refresh_devices(monitor->cli, event);
	print_event(monitor->cli, event);
	monitor->watch.seen++;
	return !cli_flush(monitor->cli) || watch_is_done(&monitor->watch);
}

void monitor_run(struct cli *cli)
{
	struct monitor monitor = { .cli = cli };
	unsigned int groups = MCDATA_LISTEN_EVENTS;
	struct mcdata_events *events;
	int err;

	if (!watch_parse(cli, &monitor.watch, "nomiss"))
		groups |= MCDATA_LISTEN_MISS;
	if (!cli_ready(cli))
		return;
	device_learn_all(cli);
	err = mcdata_events_open(cli->kernel, groups, &events);
	if (!cli_result(cli, err, NULL, NULL))
		return;

	while (watch_wait(cli, &monitor.watch, mcdata_events_fd(events),
			  "events")) {
		err = mcdata_events_read(events, on_event, &monitor);
		if (err == -ENOBUFS) {
			fputs(cli->json ? "{\"event\":\"overrun\"}\n" :
					  "overrun: events were lost\n",
			      cli->out);
			cli_flush(cli);
		} else if (err == -EPROTONOSUPPORT) {
			cli_fail(cli, "the mcdata kernel module was unloaded");
		} else {
			cli_result(cli, err, NULL, NULL);
		}
	}
	mcdata_events_close(events);
}
