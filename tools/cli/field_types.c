// SPDX-License-Identifier: GPL-2.0-or-later
/* The kinds of value that several objects have. */
#include <inttypes.h>
#include <string.h>

#include "args.h"
#include "device.h"
#include "field.h"
#include "output.h"
#include "value.h"

static void parse_number(struct cli *cli, const struct field *field,
			 void *object)
{
	uint64_t max = field->max ? field->max :
				    UINT64_MAX >> (64 - 8 * field->size);

	field_put(field, object, args_number(cli, field->min, max));
}

void field_print_number(struct cli *cli, const struct field *field,
			const void *object)
{
	fprintf(cli->out, " %s %" PRIu64, field->name,
		field_get(field, object));
}

json_t *field_json_number(struct cli *cli, const struct field *field,
			  const void *object)
{
	return output_json_number(field_get(field, object));
}

const struct field_type field_number = { parse_number, field_print_number,
					 field_json_number };

static void parse_mark(struct cli *cli, const struct field *field, void *object)
{
	if (args_accept(cli, "none"))
		field_put(field, object, 0);
	else
		parse_number(cli, field, object);
}

static void print_mark(struct cli *cli, const struct field *field,
		       const void *object)
{
	fprintf(cli->out, " %s %#" PRIx64, field->name,
		field_get(field, object));
}

const struct field_type field_mark = { parse_mark, print_mark,
				       field_json_number };

static void parse_choice(struct cli *cli, const struct field *field,
			 void *object)
{
	field_put(field, object, args_choice(cli, field->choices));
}

static const char *choice_name(char *text, const struct field *field,
			       const void *object)
{
	uint64_t value = field_get(field, object), i = 0;

	while (field->choices[i] && i < value)
		i++;
	return output_name(text, field->choices[i], value);
}

static void print_choice(struct cli *cli, const struct field *field,
			 const void *object)
{
	char text[VALUE_SIZE];

	output_word(cli, field->name, choice_name(text, field, object));
}

static json_t *json_choice(struct cli *cli, const struct field *field,
			   const void *object)
{
	char text[VALUE_SIZE];

	return json_string(choice_name(text, field, object));
}

const struct field_type field_choice = { parse_choice, print_choice,
					 json_choice };

static void parse_on(struct cli *cli, const struct field *field, void *object)
{
	field_put(field, object, 1);
}

static void parse_off(struct cli *cli, const struct field *field, void *object)
{
	field_put(field, object, 0);
}

static void print_on(struct cli *cli, const struct field *field,
		     const void *object)
{
	if (field_get(field, object))
		fprintf(cli->out, " %s", field->name);
}

static json_t *json_on(struct cli *cli, const struct field *field,
		       const void *object)
{
	return json_boolean(field_get(field, object));
}

const struct field_type field_on = { parse_on, print_on, json_on };
const struct field_type field_off = { .parse = parse_off };

static void parse_size(struct cli *cli, const struct field *field, void *object)
{
	const char *word = args_value(cli, "a size");
	uint64_t octets = 0;

	if (word && !args_is(word, "none") && !units_size(word, &octets))
		args_bad_value(
			cli,
			"a whole number of octets, such as 1500, 64k, 10MB or 1.5GiB, or none");
	field_put(field, object, octets);
}

static void print_size(struct cli *cli, const struct field *field,
		       const void *object)
{
	char text[VALUE_SIZE];

	output_word(cli, field->name,
		    format_size(text, field_get(field, object)));
}

const struct field_type field_size = { parse_size, print_size,
				       field_json_number };

static void parse_time(struct cli *cli, const struct field *field, void *object)
{
	uint64_t ms = args_accept(cli, "none") ? 0 : args_time(cli);

	if (ms % 1000)
		args_bad_value(cli, "whole seconds");
	field_put(field, object, ms / 1000);
}

static void print_time(struct cli *cli, const struct field *field,
		       const void *object)
{
	char text[VALUE_SIZE];

	output_word(cli, field->name,
		    format_time(text, field_get(field, object)));
}

const struct field_type field_time = { parse_time, print_time,
				       field_json_number };

static void parse_address(struct cli *cli, const struct field *field,
			  void *object)
{
	const char *word = args_value(cli, "an address");
	void *addr = (char *)object + field->offset;
	uint16_t port;

	if (word && (!value_endpoint(word, addr, &port) || port))
		args_bad_value(cli, "an IPv4 or IPv6 address with no port");
	((bool *)object)[field->has] = true;
}

static const char *address_of(char *text, const struct field *field,
			      const void *object)
{
	const void *addr = (const char *)object + field->offset;

	return format_endpoint(text, addr, 0);
}

static void print_address(struct cli *cli, const struct field *field,
			  const void *object)
{
	char text[VALUE_SIZE];

	output_word(cli, field->name, address_of(text, field, object));
}

json_t *field_json_address(struct cli *cli, const struct field *field,
			   const void *object)
{
	char text[VALUE_SIZE];

	return json_string(address_of(text, field, object));
}

const struct field_type field_address = { parse_address, print_address,
					  field_json_address };

static void parse_device(struct cli *cli, const struct field *field,
			 void *object)
{
	const char *name = args_value(cli, "the name of a device");
	uint32_t index = name ? device_index(cli, name) : 0;

	if (name && !index && !cli->missing_device.text)
		cli->missing_device = cli->words[cli->next - 1];
	field_put(field, object, index);
}

static void print_device(struct cli *cli, const struct field *field,
			 const void *object)
{
	output_quoted_word(cli, field->name,
			   device_name(cli, field_get(field, object)));
}

static json_t *json_device(struct cli *cli, const struct field *field,
			   const void *object)
{
	uint32_t index = field_get(field, object);

	return index ? output_json_text(device_name(cli, index)) : NULL;
}

const struct field_type field_device = { parse_device, print_device,
					 json_device };

static void parse_link(struct cli *cli, const struct field *field, void *object)
{
	if (args_none(cli))
		field_put(field, object, 0);
	else
		parse_device(cli, field, object);
}

const struct field_type field_link = { parse_link, print_device, json_device };

void field_parse_dscp(struct cli *cli, const struct field *field, void *object)
{
	const char *word = args_value(cli, "a DSCP");
	uint64_t dscp = 0;

	if (word && !value_dscp(word, &dscp))
		args_bad_value(cli,
			       "0 to 63, or a name such as ef, af41 or cs5");
	field_put(field, object, dscp);
}

const struct field_type field_dscp = { field_parse_dscp, field_print_number,
				       field_json_number };

static void parse_owner(struct cli *cli, const struct field *field,
			void *object)
{
	const char **owner = (void *)((char *)object + field->offset);
	const char *word = args_value(cli, "a word");

	if (*owner)
		cli_usage(cli, "\"owner\" is given twice");
	if (word && !value_is_name(word, MCDATA_OWNER_MAX))
		args_bad_value(cli, "up to %d " VALUE_NAME_RULE,
			       MCDATA_OWNER_MAX);
	*owner = word;
}

const struct field_type field_owner = { .parse = parse_owner };
