// SPDX-License-Identifier: GPL-2.0-or-later
#include "state.h"

#include <inttypes.h>

#include "config.h"
#include "mbms.h"
#include "output.h"
#include "relay.h"
#include "tunnel.h"

static json_t *summary_json(const struct mcdata_summary *summary)
{
	json_t *json = json_object();

	output_json_set(json, "tunnels", json_integer(summary->tunnels));
	output_json_set(json, "relays", json_integer(summary->relays));
	output_json_set(json, "subchannels",
			json_integer(summary->subchannels));
	output_json_set(json, "unclaimed",
			output_json_number(summary->unclaimed));
	output_json_set(json, "stats", output_stats_json(&summary->stats));
	return json;
}

static void print_summary(struct cli *cli, const struct mcdata_summary *summary)
{
	if (cli->json) {
		output_json_line(cli, summary_json(summary));
		return;
	}
	fprintf(cli->out,
		"tunnels %u relays %u subchannels %u unclaimed %" PRIu64,
		summary->tunnels, summary->relays, summary->subchannels,
		summary->unclaimed);
	output_drops(cli, &summary->stats);
	fputc('\n', cli->out);
}

static bool get_summary(struct cli *cli, struct mcdata_summary *summary)
{
	return cli_ready(cli) &&
	       cli_result(cli, mcdata_summary_get(cli->kernel, summary), NULL,
			  NULL);
}

void state_summary(struct cli *cli)
{
	struct mcdata_summary summary;

	if (get_summary(cli, &summary))
		print_summary(cli, &summary);
}

void state_show(struct cli *cli)
{
	static const struct {
		const char *key;
		void (*list)(struct cli *cli, const char *name);
	} parts[] = {
		{ "tunnels", tunnel_list },
		{ "relays", relay_list },
		{ "subchannels", mbms_list },
	};
	struct mcdata_summary summary;

	if (!get_summary(cli, &summary))
		return;
	if (cli->json)
		fputs("{\"summary\":", cli->out);
	print_summary(cli, &summary);
	for (size_t i = 0; i < ARRAY_SIZE(parts) && !cli->status; i++) {
		if (cli->json)
			fprintf(cli->out, ",\"%s\":", parts[i].key);
		parts[i].list(cli, NULL);
	}
	if (cli->json && !cli->status)
		fputs("}\n", cli->out);
	else if (!summary.tunnels && !summary.relays && !summary.subchannels)
		fputs("Nothing is set up in this network namespace; see \"mcdata help\".\n",
		      cli->out);
}

/* Nothing is written until all is read: half a file would delete the rest. */
void state_save(struct cli *cli)
{
	struct config config = {};

	if (cli_ready(cli) && config_from_kernel(cli, &config))
		config_print(cli, &config);
	config_free(&config);
}
