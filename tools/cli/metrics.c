// SPDX-License-Identifier: GPL-2.0-or-later
/* mcdata metrics: the daemon's and the module's counters, for Prometheus. */
#include <inttypes.h>

#include "daemon_verbs.h"
#include "probe.h"

static const struct {
	const char *name, *help;
	size_t offset;
} counters[] = {
	{ "rx_packets", "Packets received",
	  offsetof(struct mcdata_stats, rx_packets) },
	{ "rx_bytes", "Octets received",
	  offsetof(struct mcdata_stats, rx_bytes) },
	{ "tx_packets", "Packets sent",
	  offsetof(struct mcdata_stats, tx_packets) },
	{ "tx_bytes", "Octets sent", offsetof(struct mcdata_stats, tx_bytes) },
};

/* The samples of one metric must stand together. */
struct samples {
	struct buf of[ARRAY_SIZE(counters)];
};

static void print_level(struct cli *cli, const char *name, const char *help,
			uint64_t value)
{
	fprintf(cli->out, "# HELP %s %s\n# TYPE %s gauge\n%s %" PRIu64 "\n",
		name, help, name, name, value);
}

static void counter_head(struct cli *cli, const char *name, const char *help)
{
	fprintf(cli->out,
		"# HELP mcdata_%s_total %s.\n# TYPE mcdata_%s_total counter\n",
		name, help, name);
}

/* The kernel allows nothing in a name that would need escaping. */
static int add(struct samples *samples, const char *kind, const char *name,
	       uint32_t leg, const struct mcdata_stats *stats)
{
	for (size_t i = 0; stats && i < ARRAY_SIZE(counters); i++) {
		struct buf *out = &samples->of[i];
		uint64_t value;

		memcpy(&value, (const char *)stats + counters[i].offset,
		       sizeof(value));
		buf_printf(out, "mcdata_%s_total{kind=\"%s\",name=\"%s\"",
			   counters[i].name, kind, name);
		if (leg)
			buf_printf(out, ",leg_id=\"%u\"", leg);
		buf_printf(out, "} %" PRIu64 "\n", value);
	}
	return 0;
}

static int add_tunnel(const struct mcdata_tunnel *tunnel, void *samples)
{
	return add(samples, "tunnel", tunnel->name, 0, tunnel->leg.stats);
}

static int add_relay(const struct mcdata_relay *relay, void *samples)
{
	for (uint32_t i = 0; i < relay->n_legs; i++)
		add(samples, "relay", relay->name, relay->legs[i].id,
		    relay->legs[i].stats);
	return 0;
}

static int add_mbms(const struct mcdata_mbms *mbms, void *samples)
{
	return add(samples, "mbms", mbms->name, 0, mbms->stats);
}

static void print_kernel(struct cli *cli, const struct mcdata_summary *summary)
{
	struct samples samples = {};

	print_level(cli, "mcdata_tunnels", "Tunnels that exist.",
		    summary->tunnels);
	print_level(cli, "mcdata_relays", "Relays that exist.",
		    summary->relays);
	print_level(cli, "mcdata_subchannels", "MBMS subchannels that exist.",
		    summary->subchannels);
	counter_head(cli, "unclaimed_packets",
		     "Keyed GRE packets that matched no leg");
	fprintf(cli->out, "mcdata_unclaimed_packets_total %" PRIu64 "\n",
		summary->unclaimed);
	counter_head(cli, "drops", "Packets dropped");
	for (uint32_t i = 0; i < MCDATA_DROP_SLOTS; i++)
		if (mcdata_drop_reason_name(i))
			fprintf(cli->out,
				"mcdata_drops_total{reason=\"%s\"} %" PRIu64
				"\n",
				mcdata_drop_reason_name(i),
				summary->stats.drops[i]);
	cli_result(
		cli,
		mcdata_tunnel_dump(cli->kernel, NULL, add_tunnel, &samples) ?:
			mcdata_relay_dump(cli->kernel, NULL, add_relay, &samples) ?:
			mcdata_mbms_dump(cli->kernel, NULL, add_mbms, &samples),
		NULL, NULL);
	for (size_t i = 0; i < ARRAY_SIZE(counters); i++) {
		counter_head(cli, counters[i].name, counters[i].help);
		fputs(buf_cstr(&samples.of[i]), cli->out);
		buf_free(&samples.of[i]);
	}
}

static void print_daemon(struct daemon *d)
{
	json_t *reply = daemon_call(d, request_new("metrics"));
	json_t *list = json_object_get(reply, "metrics");

	for (size_t i = 0; i < json_array_size(list); i++) {
		json_t *metric = json_array_get(list, i);
		const char *name = member_text(metric, "name");

		fprintf(d->cli->out,
			"# HELP mcdatad_%s %s\n# TYPE mcdatad_%s %s\nmcdatad_%s %lld\n",
			name, member_text(metric, "help"), name,
			member_text(metric, "type"), name,
			json_integer_value(json_object_get(metric, "value")));
	}
	json_decref(reply);
}

void metrics_run(struct cli *cli)
{
	struct probe probe;

	if (!cli_parsed(cli))
		return;
	probe_open(cli, &probe);
	print_level(cli, "mcdatad_up", "Whether the daemon could be reached.",
		    !probe.daemon_error);
	if (!probe.daemon_error)
		print_daemon(&probe.daemon);
	print_level(cli, "mcdata_up", "Whether the module could be read.",
		    !probe.module_error);
	if (!probe.module_error)
		print_kernel(cli, &probe.summary);
	if (probe.daemon_error && probe.module_error)
		cli_fail(cli,
			 "can reach neither mcdatad (%s) nor the module (%s)",
			 strerror(probe.daemon_error),
			 mcdata_strerror(NULL, probe.module_error));
	probe_close(&probe);
}
