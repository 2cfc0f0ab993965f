// SPDX-License-Identifier: GPL-2.0-or-later
/* Reads the INI file into the objects that config_sections[] describes. */
#include <ini.h>
#include <inttypes.h>
#include <stdio.h>

#include "common/textfile.h"
#include "common/units.h"
#include "proto/text.h"
#include "service/config_file.h"

#define FILE_SIZE_MAX (64 << 20)
#define LINE_SIZE 4096

struct reader {
	struct config *config;
	struct span text;
	unsigned int line;
	const struct section *section;
	void *object;
	uint64_t seen; /* settings of this section */
	uint64_t sections_seen;
	struct refusal why;
};

bool setting_text(struct config *c, const struct setting *s, void *field,
		  const char *value, struct refusal *r)
{
	*(const char **)field = config_keep(c, span_of(value));
	return true;
}

bool setting_bool(struct config *c, const struct setting *s, void *field,
		  const char *value, struct refusal *r)
{
	static const char *const words[] = { "no",  "yes", "false", "true",
					     "off", "on",  "0",	    "1" };

	for (size_t i = 0; i < ARRAY_SIZE(words); i++) {
		if (span_is(span_of(value), words[i])) {
			*(bool *)field = i % 2;
			return true;
		}
	}
	return deny(r, "config", "%s must be yes or no", s->name);
}

bool setting_choice(struct config *c, const struct setting *s, void *field,
		    const char *value, struct refusal *r)
{
	struct buf list = {};

	for (int i = 0; s->choices[i]; i++) {
		if (span_is(span_of(value), s->choices[i])) {
			*(int *)field = i;
			buf_free(&list);
			return true;
		}
		buf_printf(&list, "%s%s", i ? ", " : "", s->choices[i]);
	}
	deny(r, "config", "%s must be one of: %s", s->name, buf_cstr(&list));
	buf_free(&list);
	return false;
}

static bool in_range(const struct setting *s, const uint64_t *value)
{
	return *value >= s->min && *value <= s->max;
}

bool setting_size(struct config *c, const struct setting *s, void *field,
		  const char *value, struct refusal *r)
{
	return (units_size(value, field) && in_range(s, field)) ||
	       deny(r, "config",
		    "%s must be from %" PRIu64 " to %" PRIu64
		    " octets, written like 1500, 8K, 4M or 2G",
		    s->name, s->min, s->max);
}

bool setting_count(struct config *c, const struct setting *s, void *field,
		   const char *value, struct refusal *r)
{
	return (span_u64(span_of(value), s->max, field) &&
		in_range(s, field)) ||
	       deny(r, "config",
		    "%s must be a number from %" PRIu64 " to %" PRIu64, s->name,
		    s->min, s->max);
}

bool setting_time(struct config *c, const struct setting *s, void *field,
		  const char *value, struct refusal *r)
{
	return (units_time(value, field) && in_range(s, field)) ||
	       deny(r, "config",
		    "%s must be from %" PRIu64 "ms to %" PRIu64
		    "s, written like 500ms, 30s, 5min or 1h",
		    s->name, s->min, s->max / 1000);
}

static bool set(struct reader *rd, const char *key, const char *value)
{
	const struct setting *s;
	uint64_t bit = 1;

	if (!rd->section)
		return deny(&rd->why, "config",
			    "a setting stands before the first [section]");
	for (s = rd->section->settings; s->name; s++, bit <<= 1)
		if (span_is(span_of(key), s->name))
			break;
	if (!s->name)
		return deny(&rd->why, "config", "[%s] has no setting \"%.40s\"",
			    rd->section->name, key);
	if ((rd->seen & bit) && !s->repeats)
		return deny(&rd->why, "config", "%s is set twice", s->name);
	rd->seen |= bit;
	value = config_keep(rd->config, span_unquote(span_of(value)));
	if (!*value)
		return deny(&rd->why, "config", "%s has no value", s->name);
	return s->parse(rd->config, s, (char *)rd->object + s->offset, value,
			&rd->why);
}

static bool open_section(struct reader *rd, struct span line)
{
	struct span inside = span_trim(span_from(line, 1)), rest, name;
	const struct section *s = config_sections;
	uint64_t bit = 1;
	size_t depth = 1, n;

	/* A URI may hold an IPv6 address, in brackets of its own. */
	for (n = 0; n < inside.n && depth; n++)
		depth += (inside.p[n] == '[') - (inside.p[n] == ']');
	rest = span_trim(span_from(inside, n));
	if (depth || (rest.n && rest.p[0] != ';' && rest.p[0] != '#'))
		return deny(&rd->why, "config",
			    "a section line must end with ]");
	inside.n = n - 1;
	name = span_word(&inside);
	inside = span_unquote(span_trim(inside));
	for (; s->name && !span_is(name, s->name); s++)
		bit <<= 1;
	if (!s->name)
		return deny(&rd->why, "config", "there is no section [%.*s]",
			    (int)name.n, name.p);
	if (!s->open && (inside.n || (rd->sections_seen & bit)))
		return deny(&rd->why, "config",
			    "there can be only one [%s], with no name",
			    s->name);
	rd->sections_seen |= bit;
	rd->section = s;
	rd->seen = 0;
	rd->object = s->open ? s->open(rd->config, inside, &rd->why) :
			       rd->config;
	return rd->object;
}

/*
 * inih cuts section names at 49 octets and hides empty sections, so those
 * lines are taken here. Trimming makes indentation harmless.
 */
static char *next_line(char *to, int size, void *arg)
{
	struct reader *rd = arg;
	struct span line;

	if (!rd->text.n || rd->why.code)
		return NULL;
	rd->line++;
	line = span_trim(span_cut(&rd->text, '\n'));
	if (line.n + 2 > (size_t)size) {
		deny(&rd->why, "config", "the line is longer than %d octets",
		     size - 2);
		return NULL;
	}
	snprintf(to, size, "%.*s", (int)line.n, line.p);
	if (*to != '[')
		return to;
	for (char *tab = to; (tab = strchr(tab, '\t'));)
		*tab = ' ';
	open_section(rd, span_of(to));
	*to = '\0';
	return to;
}

static int on_setting(void *arg, const char *section, const char *key,
		      const char *value)
{
	return set(arg, key, value);
}

bool config_parse(struct config *c, char *text, struct refusal *r)
{
	struct reader rd = { .config = c, .text = span_of(text) };

	ini_max_line = LINE_SIZE;
	ini_inline_comment_prefixes = ";#";
	ini_stop_on_first_error = true;
	if (ini_parse_stream(next_line, &rd, on_setting, &rd))
		deny(&rd.why, "config",
		     "expected \"name = value\" or \"[section]\"");
	return !rd.why.code ||
	       deny(r, "config", "line %u: %s", rd.line, rd.why.text);
}

bool config_read(struct config *c, const char *path, struct refusal *r)
{
	struct refusal why = {};
	struct textfile file;

	if (textfile_read(&file, path, FILE_SIZE_MAX))
		return deny(r, "config", "%s: %s", path, file.error);
	config_parse(c, file.text, &why);
	textfile_free(&file);
	return !why.code || deny(r, "config", "%s: %s", path, why.text);
}

bool config_override(struct config *c, const char *key, const char *value,
		     struct refusal *r)
{
	struct reader rd = { .config = c,
			     .object = c,
			     .section = config_sections };

	return set(&rd, key, value) ||
	       deny(r, "config", "--%s: %s", key, rd.why.text);
}
