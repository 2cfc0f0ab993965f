// SPDX-License-Identifier: GPL-2.0-or-later
#include "key_report.h"

#include "daemon.h"
#include "proto/hex.h"
#include "proto/kdf.h"
#include "proto/secret.h"
#include "proto/text.h"
#include "proto/utc.h"

#define NAME_WIDTH 18

json_t *report_text(struct span text)
{
	struct buf clean = {};
	json_t *json;

	if (!text.p)
		return json_null();
	text_repair(&clean, text);
	json = json_string(buf_cstr(&clean));
	buf_free(&clean);
	return json;
}

json_t *report_hex(const void *data, size_t len)
{
	struct buf hex = {};
	json_t *json;

	hex_put(&hex, data, len);
	json = json_string(buf_cstr(&hex));
	secret_buf_free(&hex);
	return json;
}

json_t *report_id(uint32_t id)
{
	return json_sprintf("%08x", id);
}

json_t *report_time(int64_t seconds)
{
	return seconds ? json_integer(seconds) : json_null();
}

const char *report_key_type(const json_t *key)
{
	return key_type_name(key_type_parse(span_of(member_text(key, "type"))));
}

static void print_value(struct cli *cli, json_t *value)
{
	if (json_is_string(value))
		output_text(cli->out, json_string_value(value));
	else if (json_is_boolean(value))
		fputs(json_is_true(value) ? "yes" : "no", cli->out);
	else if (json_is_integer(value))
		fprintf(cli->out, "%lld", json_integer_value(value));
	for (size_t i = 0; i < json_array_size(value); i++) {
		fputs(i ? " " : "", cli->out);
		print_value(cli, json_array_get(value, i));
	}
}

void report_print(struct cli *cli, json_t *object)
{
	for (void *at = json_object_iter(object); at;
	     at = json_object_iter_next(object, at)) {
		const char *name = json_object_iter_key(at);
		json_t *value = json_object_iter_value(at);
		int pad = NAME_WIDTH - (int)strlen(name);

		if (json_is_null(value) ||
		    (json_is_array(value) && !json_array_size(value)) ||
		    (json_is_string(value) && !json_string_length(value)))
			continue;
		output_text(cli->out, name);
		fprintf(cli->out, ":%*s", pad > 0 ? pad : 1, "");
		if (member_is_date(name))
			fputs(utc_format(json_integer_value(value)).text,
			      cli->out);
		else if (!strcmp(name, "type"))
			fputs(report_key_type(object), cli->out);
		else
			print_value(cli, value);
		fputc('\n', cli->out);
	}
}
