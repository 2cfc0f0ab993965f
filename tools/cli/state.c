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

void state_print(struct cli *cli, const struct mcdata_summary *summary,
		 uint32_t most)
{
	const struct {
		const char *name, *command;
		void (*list)(struct cli *cli, const char *name);
		uint32_t count;
	} parts[] = {
		{ "tunnels", "tunnel", tunnel_list, summary->tunnels },
		{ "relays", "relay", relay_list, summary->relays },
		{ "subchannels", "mbms", mbms_list, summary->subchannels },
	};

	if (cli->json)
		fputs("\"summary\":", cli->out);
	print_summary(cli, summary);
	for (size_t i = 0; i < ARRAY_SIZE(parts) && !cli->status; i++) {
		if (cli->json)
			fprintf(cli->out, ",\"%s\":", parts[i].name);
		if (cli->json || parts[i].count <= most)
			parts[i].list(cli, NULL);
		else
			fprintf(cli->out, "For the %s, see \"mcdata %s\".\n",
				parts[i].name, parts[i].command);
	}
	if (!cli->json && !summary->tunnels && !summary->relays &&
	    !summary->subchannels)
		fputs("Nothing is set up in the module in this network namespace; see \"mcdata help\".\n",
		      cli->out);
}

void state_show(struct cli *cli)
{
	struct mcdata_summary summary;

	if (!get_summary(cli, &summary))
		return;
	if (cli->json)
		fputc('{', cli->out);
	state_print(cli, &summary, UINT32_MAX);
	if (cli->json && !cli->status)
		fputs("}\n", cli->out);
}

/* Nothing is written until all is read: half a file would delete the rest. */
void state_save(struct cli *cli)
{
	struct config config = {};

	if (cli_ready(cli) && config_from_kernel(cli, &config))
		config_print(cli, &config);
	config_free(&config);
}
