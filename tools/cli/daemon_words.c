// SPDX-License-Identifier: GPL-2.0-or-later
#include "daemon_words.h"

#include <errno.h>
#include <fcntl.h>

#include "args.h"
#include "output.h"
#include "value.h"

#define KEYWORDS_MAX 40

json_t *words_text(struct cli *cli, const char *what)
{
	const char *text = args_value(cli, what);
	json_t *json = json_string(text ? text : "");

	if (!json)
		cli_usage(cli, "%s must be UTF-8", what);
	return json;
}

static void take_list(struct cli *cli, json_t *list, bool split)
{
	json_t *whole = words_text(cli, "a value");
	struct span rest = span_of(json_string_value(whole));

	while (rest.n) {
		struct span item = span_cut(&rest, split ? ',' : '\0');

		json_array_append_new(list, json_stringn(item.p, item.n));
	}
	json_decref(whole);
}

static json_t *take_size(struct cli *cli)
{
	const char *text = args_value(cli, "a size");
	uint64_t size = 0;

	if (text && (!units_size(text, &size) || size > INT64_MAX))
		args_bad_value(cli, "a size, such as 1500 or 10M");
	return json_integer((json_int_t)size);
}

static json_t *take_value(struct cli *cli, enum word_kind kind)
{
	switch (kind) {
	case WORD_NUMBER:
		return json_integer((json_int_t)args_number(cli, 0, INT64_MAX));
	case WORD_SIZE:
		return take_size(cli);
	case WORD_SECONDS:
		return json_integer((json_int_t)((args_time(cli) + 999) /
						 1000));
	case WORD_FLAG:
		return json_true();
	default:
		return words_text(cli, "a value");
	}
}

const char *words_take(struct cli *cli, const struct keyword *table,
		       json_t *request)
{
	const char *names[KEYWORDS_MAX + 1] = {};

	for (size_t i = 0; table[i].name && i < KEYWORDS_MAX; i++)
		names[i] = table[i].name;
	while (args_more(cli)) {
		const struct keyword *k = table + args_choice(cli, names);
		const char *member;

		if (cli->status)
			break;
		if (k->kind == WORD_OWN)
			return k->name;
		member = k->member ? k->member : k->name;
		if (k->kind == WORD_LIST || k->kind == WORD_ITEM) {
			if (!json_object_get(request, member))
				json_object_set_new(request, member,
						    json_array());
			take_list(cli, json_object_get(request, member),
				  k->kind == WORD_LIST);
		} else if (json_object_get(request, member)) {
			cli_usage(cli, "\"%s\" is given twice", k->name);
		} else {
			json_object_set_new(request, member,
					    take_value(cli, k->kind));
		}
	}
	return NULL;
}

void words_target(struct cli *cli, json_t *request)
{
	json_t *target = words_text(cli, "a URI or a session");

	if (target)
		json_object_set_new(request,
				    strchr(json_string_value(target), ':') ?
					    "to" :
					    "session",
				    target);
}

int words_file(struct cli *cli, json_t *request)
{
	const char *path = args_value(cli, "a file name");
	int fd = path ? open(path, O_RDONLY | O_CLOEXEC | O_NONBLOCK) : -1;

	if (path && fd < 0)
		cli_fail(cli, "%s: %s", path, strerror(errno));
	json_object_set_new(request, "descriptor", json_true());
	if (path)
		json_object_set_new(request, "file", output_json_text(path));
	return fd;
}
