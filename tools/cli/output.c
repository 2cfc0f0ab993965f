// SPDX-License-Identifier: GPL-2.0-or-later
#include "output.h"

#include <inttypes.h>
#include <string.h>

#include "args.h"
#include "proto/text.h"
#include "value.h"

void output_escaped(FILE *out, const void *data, size_t len)
{
	struct buf escaped = {};

	text_escape(&escaped, span_at(data, len));
	fputs(buf_cstr(&escaped), out);
	buf_free(&escaped);
}

void output_text(FILE *out, const char *text)
{
	output_escaped(out, text, strlen(text));
}

json_t *output_json_text(const char *text)
{
	json_t *value = json_string(text);
	struct buf escaped = {};

	if (value)
		return value;
	text_escape(&escaped, span_of(text));
	value = json_string(buf_cstr(&escaped));
	buf_free(&escaped);
	return value;
}

json_t *output_json_number(uint64_t number)
{
	return number > INT64_MAX ? json_real(number) : json_integer(number);
}

void output_json_set(json_t *object, const char *key, json_t *value)
{
	json_object_set_new_nocheck(object, key, value);
}

static void output_json(struct cli *cli, json_t *value)
{
	const size_t flags = JSON_COMPACT | JSON_ENSURE_ASCII | JSON_ENCODE_ANY;

	if (json_dumpf(value, cli->out, flags) && cli_flush(cli))
		cli_fail(cli, "cannot write the output");
	json_decref(value);
}

void output_json_line(struct cli *cli, json_t *value)
{
	output_json(cli, value);
	fputc('\n', cli->out);
}

void output_json_item(struct cli *cli, json_t *value)
{
	fputs(cli->json_items++ ? ",\n" : "[", cli->out);
	output_json(cli, value);
}

/* After a failure the array stays open, so that nobody takes it for whole. */
void output_json_end(struct cli *cli)
{
	if (cli->json && !cli->status)
		fputs(cli->json_items ? "]\n" : "[]\n", cli->out);
	cli->json_items = 0;
}

void output_word(struct cli *cli, const char *keyword, const char *text)
{
	if (!text)
		return;
	fprintf(cli->out, " %s ", keyword);
	output_text(cli->out, text);
}

void output_quoted_word(struct cli *cli, const char *keyword, const char *name)
{
	if (!name ||
	    (value_is_name(name, MCDATA_NAME_MAX) && !args_is(name, "none"))) {
		output_word(cli, keyword, name);
		return;
	}
	fprintf(cli->out, " %s \"", keyword);
	for (; *name; name++) {
		if (*name == '"' || *name == '\\')
			fputc('\\', cli->out);
		output_escaped(cli->out, name, 1);
	}
	fputc('"', cli->out);
}

void output_json_word(json_t *object, const char *key, const char *text)
{
	if (text)
		output_json_set(object, key, output_json_text(text));
}

const char *output_name(char *text, const char *name, unsigned int number)
{
	if (name)
		return name;
	snprintf(text, VALUE_SIZE, "%u", number);
	return text;
}

json_t *output_stats_json(const struct mcdata_stats *stats)
{
	json_t *json = json_object(), *drops = json_object();
	char text[VALUE_SIZE];

	output_json_set(json, "rx-packets",
			output_json_number(stats->rx_packets));
	output_json_set(json, "rx-bytes", output_json_number(stats->rx_bytes));
	output_json_set(json, "tx-packets",
			output_json_number(stats->tx_packets));
	output_json_set(json, "tx-bytes", output_json_number(stats->tx_bytes));
	for (unsigned int i = 0; i < MCDATA_DROP_SLOTS; i++) {
		if (stats->drops[i])
			output_json_set(drops,
					output_name(text,
						    mcdata_drop_reason_name(i),
						    i),
					output_json_number(stats->drops[i]));
	}
	output_json_set(json, "drops", drops);
	return json;
}

void output_drops(struct cli *cli, const struct mcdata_stats *stats)
{
	const char *heading = " drops";
	char text[VALUE_SIZE];

	for (unsigned int i = 0; i < MCDATA_DROP_SLOTS; i++) {
		if (!stats->drops[i])
			continue;
		fprintf(cli->out, "%s %s %" PRIu64, heading,
			output_name(text, mcdata_drop_reason_name(i), i),
			stats->drops[i]);
		heading = "";
	}
}

void output_stats(struct cli *cli, const struct mcdata_stats *stats)
{
	fprintf(cli->out, " rx %" PRIu64 " packets %" PRIu64 " bytes",
		stats->rx_packets, stats->rx_bytes);
	fprintf(cli->out, " tx %" PRIu64 " packets %" PRIu64 " bytes",
		stats->tx_packets, stats->tx_bytes);
	output_drops(cli, stats);
}
