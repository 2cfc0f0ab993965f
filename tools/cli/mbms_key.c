// SPDX-License-Identifier: GPL-2.0-or-later
#include "mbms_key.h"

#include <string.h>
#include <sys/prctl.h>

#include "args.h"
#include "common/digits.h"
#include "field.h"
#include "output.h"
#include "value.h"

#define FIELD_OBJECT struct mcdata_key
#define KEY_FILE_MAX 65536

struct key_words {
	struct mcdata_key key;
	const char *path;
	bool has_roc, implicit;
};

static void take_mki(struct cli *cli, struct mcdata_mki *mki)
{
	const char *word = args_value(cli, "an MKI");

	if (word && !value_mki(word, mki))
		args_bad_value(cli, "an MKI of 8 or 16 hex digits");
}

static void parse_mki(struct cli *cli, const struct field *field, void *object)
{
	struct mcdata_key *key = object;

	take_mki(cli, &key->mki);
	key->has.mki = true;
}

static void print_mki(struct cli *cli, const struct field *field,
		      const void *object)
{
	const struct mcdata_key *key = object;
	char text[VALUE_SIZE];

	output_word(cli, field->name, format_mki(text, &key->mki));
}

static json_t *json_mki(struct cli *cli, const struct field *field,
			const void *object)
{
	const struct mcdata_key *key = object;
	char text[VALUE_SIZE];

	return json_string(format_mki(text, &key->mki));
}

static const struct field_type mki_type = { parse_mki, print_mki, json_mki };

static void parse_path(struct cli *cli, const struct field *field, void *object)
{
	struct key_words *words = object;

	if (words->path)
		cli_usage(cli, "\"key-file\" is given twice");
	words->path = args_value(cli, "a file name, or - for standard input");
}

static const struct field_type path_type = { .parse = parse_path };

static void parse_roc(struct cli *cli, const struct field *field, void *object)
{
	static const char *const modes[] = { "in-band", "implicit", NULL };
	struct key_words *words = object;

	if (words->has_roc)
		cli_usage(cli,
			  "\"roc\" repeats or contradicts an earlier word");
	words->has_roc = true;
	words->implicit = args_choice(cli, modes);
}

static const struct field_type roc_type = { .parse = parse_roc };

static const struct field key_fields[] = {
	{ FIELD("mki", mki, mki_type) },
	{ FIELD_PLAIN("key-file", secret, path_type), .flags = FIELD_ALIAS },
	{ FIELD_PLAIN("roc", roc_interval, roc_type), .flags = FIELD_ALIAS },
	{ FIELD("roc-interval", roc_interval, field_number) },
	{ FIELD("start-roc", start_roc, field_number) },
	{ FIELD("standby", active, field_off), .flags = FIELD_ALIAS },
	{ FIELD("active", active, field_on), .flags = FIELD_STATE },
	{ FIELD("bits", bits, field_number), .flags = FIELD_STATE },
	{ FIELD("age", age, field_time), .flags = FIELD_STATE },
	{},
};

void mbms_key_print(struct cli *cli, const struct mcdata_key *key)
{
	static const struct mcdata_key defaults = {
		.has = { .roc_interval = true, .start_roc = true },
		.roc_interval = 1,
	};

	fields_print(cli, key_fields, key, &defaults);
	fields_print_state(cli, key_fields, key);
	output_word(cli, "driver", key->driver);
}

json_t *mbms_key_json(struct cli *cli, const struct mcdata_key *key)
{
	json_t *json = json_object();

	fields_json(cli, key_fields, key, json);
	output_json_word(json, "driver", key->driver);
	return json;
}

/* Add the digits of one line to @secret, and count them all in @digits. */
static bool parse_hex(const char *at, struct mbms_secret *secret,
		      size_t *digits)
{
	for (bool start = true; *at && *at != '#'; at++) {
		int digit = hex_digit(*at);

		if (start && at[0] == '0' && (at[1] == 'x' || at[1] == 'X')) {
			at++;
			start = false;
			continue;
		}
		start = strchr(" \t:,", *at);
		if (start)
			continue;
		if (digit < 0)
			return false;
		if (*digits < 2 * sizeof(secret->octets))
			secret->octets[*digits / 2] |= *digits % 2 ? digit :
								     digit << 4;
		++*digits;
	}
	return true;
}

bool mbms_key_parse_file(struct textfile *file, struct mbms_secret *secret)
{
	size_t digits = 0;
	const char *line;

	memset(secret, 0, sizeof(*secret));
	while ((line = textfile_line(file))) {
		if (parse_hex(line, secret, &digits))
			continue;
		snprintf(
			file->error, sizeof(file->error),
			"line %u: not hex digits; expected the master key and then the salt, in hex",
			file->line);
		return false;
	}
	if (digits != 2 * (16 + MCDATA_SALT_LEN) &&
	    digits != 2 * (32 + MCDATA_SALT_LEN)) {
		snprintf(
			file->error, sizeof(file->error),
			"%zu hex digits; expected 56 or 88: a master key of 16 or 32 octets, then a salt of 12",
			digits);
		return false;
	}
	secret->len = digits / 2;
	return true;
}

static void read_secret(struct cli *cli, const char *path,
			struct mbms_secret *secret)
{
	struct textfile file;

	/* Keep the key out of a core dump. */
	prctl(PR_SET_DUMPABLE, 0);
	if (textfile_read(&file, path, KEY_FILE_MAX) ||
	    !mbms_key_parse_file(&file, secret))
		cli_fail(cli, "key-file %s: %s", args_shown(path), file.error);
	textfile_free(&file);
}

static void run_add(struct cli *cli)
{
	const char *name = args_name(cli);
	struct key_words words = {};
	const struct field_scope scope = { key_fields, &words, 0 };
	struct mbms_secret secret = {};

	fields_parse(cli, &scope, 1);
	if (words.has_roc && words.key.has.roc_interval &&
	    words.implicit != !words.key.roc_interval)
		cli_usage(cli, "\"roc-interval\" contradicts \"roc\"");
	if (words.implicit)
		MCDATA_SET(&words.key, roc_interval, 0);
	if (!words.key.has.mki || !words.path) {
		cli_usage(cli, "a key needs \"mki HEX\" and \"key-file FILE\"");
		return;
	}
	if (!strcmp(words.path, "-"))
		cli_use_stdin(cli);
	if (!cli_parsed(cli))
		return;

	read_secret(cli, words.path, &secret);
	words.key.secret = secret.octets;
	words.key.secret_len = secret.len;
	if (cli_ready(cli))
		cli_result(cli,
			   mcdata_mbms_key_add(cli->kernel, name, &words.key),
			   "mbms", name);
	explicit_bzero(&secret, sizeof(secret));
}

static void run_by_mki(struct cli *cli,
		       int (*request)(struct mcdata *m, const char *name,
				      const struct mcdata_mki *mki))
{
	const char *name = args_name(cli);
	struct mcdata_mki mki = {};

	args_expect(cli, "mki");
	take_mki(cli, &mki);
	if (cli_ready(cli))
		cli_result(cli, request(cli->kernel, name, &mki), "mbms", name);
}

static void run_use(struct cli *cli)
{
	run_by_mki(cli, mcdata_mbms_key_use);
}

static void run_del(struct cli *cli)
{
	run_by_mki(cli, mcdata_mbms_key_del);
}

const struct command mbms_key_verbs[] = {
	{
		.name = "add",
		.run = run_add,
		.flags = COMMAND_BATCH,
		.usage = "NAME mki HEX key-file FILE [roc in-band|implicit]\n"
			 "[roc-interval N] [start-roc N] [standby]",
		.summary = "Add a key to a subchannel",
		.help = "The MKI has 8 or 16 hex digits. The file, or standard input for -, holds the\n"
			"master key (16 or 32 octets) and then the salt (12), in hex.\n\n"
			"  roc implicit    packets do not carry the roll-over counter\n"
			"  roc-interval N  every Nth packet carries it; by default each does\n"
			"  start-roc N     the ROC of a sender not yet heard, or to send from\n"
			"  standby         sending: keep the present key until \"key use\"\n",
	},
	{
		.name = "use",
		.run = run_use,
		.flags = COMMAND_BATCH,
		.usage = "NAME mki HEX",
		.summary = "Send with this key from now on",
	},
	{
		.name = "del",
		.run = run_del,
		.flags = COMMAND_BATCH,
		.usage = "NAME mki HEX",
		.summary = "Wipe a key",
	},
	{},
};
