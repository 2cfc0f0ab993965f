// SPDX-License-Identifier: GPL-2.0-or-later
#include "output.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include "args.h"
#include "value.h"

/* The length of the printable character at @at, or 0. */
static size_t printable(const uint8_t *at, size_t left)
{
	static const uint32_t least[] = { 0, 0, 0xa0, 0x800, 0x10000 };
	size_t len = *at >= 0xf0 ? 4 : *at >= 0xe0 ? 3 : 2;
	uint32_t c = *at & (0x7f >> len);

	if (*at < 0x80)
		return *at >= ' ' && *at <= '~';
	if (*at < 0xc2 || *at > 0xf4 || len > left)
		return 0;
	for (size_t i = 1; i < len; i++) {
		if ((at[i] & 0xc0) != 0x80)
			return 0;
		c = c << 6 | (at[i] & 0x3f);
	}
	if (c < least[len] || c > 0x10ffff || (c >= 0xd800 && c <= 0xdfff))
		return 0;
	/* Separators of lines, and what reorders the text around it */
	if ((c >= 0x2028 && c <= 0x202e) || (c >= 0x2066 && c <= 0x2069))
		return 0;
	return len;
}

void output_escaped(FILE *out, const void *data, size_t len)
{
	const uint8_t *at = data;

	while (len) {
		size_t run = 0, step;

		while (run < len && (step = printable(at + run, len - run)))
			run += step;
		if (run)
			fwrite(at, 1, run, out);
		else
			fprintf(out, "\\x%02x", at[run++]);
		at += run;
		len -= run;
	}
}

void output_text(FILE *out, const char *text)
{
	output_escaped(out, text, strlen(text));
}

json_t *output_json_text(const char *text)
{
	json_t *value = json_string(text);
	char *escaped = NULL;
	size_t len;
	FILE *out;

	if (value)
		return value;
	out = open_memstream(&escaped, &len);
	if (!out)
		return NULL;
	output_text(out, text);
	if (!fclose(out))
		value = json_string(escaped);
	free(escaped);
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

void output_json(struct cli *cli, json_t *value)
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
