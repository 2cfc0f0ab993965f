// SPDX-License-Identifier: GPL-2.0-or-later
#include "unit.h"

#include <stdlib.h>
#include <unistd.h>

#include "proto/hex.h"

struct fault fault;
/* Everything that is handed out, so that it does not count as leaked */
static json_t *files;
static struct buf blocks;

void assert_says(const char *text, const char *words)
{
	if (!text || !strstr(text, words))
		fail_msg("\"%s\" lacks \"%s\"", text ? text : "", words);
}

json_t *load(const char *name)
{
	const char *shared = getenv("MCDATA_SHARED");
	char path[4096];
	json_t *json;

	snprintf(path, sizeof(path), "%s/vectors/%s.json", shared ? shared : "",
		 name);
	if (!shared || access(path, R_OK))
		skip();
	json = json_load_file(path, 0, NULL);
	assert_non_null(json);
	json_array_append_new(files, json);
	return json;
}

const char *text_of(json_t *object, const char *key)
{
	return must((void *)json_string_value(json_object_get(object, key)));
}

uint64_t number_of(json_t *object, const char *key)
{
	assert_true(json_is_integer(json_object_get(object, key)));
	return json_integer_value(json_object_get(object, key));
}

uint32_t id_of(json_t *object, const char *key)
{
	return strtoul(text_of(object, key), NULL, 16);
}

struct span octets(const char *hex)
{
	size_t digits = 0;
	char *block;

	for (const char *at = hex; *at; at++)
		digits += *at != ' ';
	block = xmalloc(digits / 2);
	buf_add(&blocks, &block, sizeof(block));
	assert_true(hex_parse(span_of(hex), block, digits / 2));
	return span_at(block, digits / 2);
}

struct span octets_of(json_t *object, const char *key)
{
	return octets(text_of(object, key));
}

void copy_of(void *to, size_t len, json_t *object, const char *key)
{
	struct span value = octets_of(object, key);

	assert_in_range(value.n, 1, len);
	memset(to, 0, len);
	memcpy((char *)to + len - value.n, value.p, value.n);
}

int main(void)
{
	int failed;

	files = json_array();
	cmocka_set_message_output(CM_OUTPUT_TAP);
	failed = test_ibc() + test_kms() + test_mikey() + test_protect() +
		 test_mbms();
	return failed ? 1 : 0;
}
