// SPDX-License-Identifier: GPL-2.0-or-later
#include "field.h"

#include <string.h>

#include "args.h"
#include "output.h"

#define CHOICES_MAX 64

static const void *member(const struct field *field, const void *object)
{
	return (const char *)object + field->offset;
}

bool field_present(const struct field *field, const void *object)
{
	return !field->optional || ((const bool *)object)[field->has];
}

uint64_t field_get(const struct field *field, const void *object)
{
	switch (field->size) {
	case sizeof(uint8_t):
		return *(const uint8_t *)member(field, object);
	case sizeof(uint16_t):
		return *(const uint16_t *)member(field, object);
	case sizeof(uint32_t):
		return *(const uint32_t *)member(field, object);
	default:
		return *(const uint64_t *)member(field, object);
	}
}

static void *claim(const struct field *field, void *object)
{
	if (field->optional)
		((bool *)object)[field->has] = true;
	return (char *)object + field->offset;
}

void field_put(const struct field *field, void *object, uint64_t value)
{
	void *to = claim(field, object);

	switch (field->size) {
	case sizeof(uint8_t):
		*(uint8_t *)to = value;
		break;
	case sizeof(uint16_t):
		*(uint16_t *)to = value;
		break;
	case sizeof(uint32_t):
		*(uint32_t *)to = value;
		break;
	default:
		*(uint64_t *)to = value;
	}
}

static bool on_offer(const struct field *field, const struct field_scope *scope)
{
	return scope->object &&
	       !(field->flags & (scope->without | FIELD_PART | FIELD_STATE));
}

static void refuse(struct cli *cli, const char *word,
		   const struct field_scope *scopes, size_t count)
{
	const char *choices[CHOICES_MAX + 1];
	size_t n = 0;

	for (const struct field_scope *s = scopes; s < scopes + count; s++) {
		for (const struct field *f = s->fields; f->name; f++) {
			if (on_offer(f, s) && n < CHOICES_MAX)
				choices[n++] = f->name;
			else if (!args_is(word, f->name))
				continue;
			else if (!s->object)
				cli_usage(cli, "\"%s\" belongs after \"leg\"",
					  f->name);
			else if (f->flags & s->without & FIELD_FIXED)
				cli_usage(
					cli,
					"\"%s\" cannot be changed; delete the object and add it again",
					f->name);
		}
	}
	choices[n] = NULL;
	args_wrong_word(cli, choices);
}

static void parse_field(struct cli *cli, const struct field *field,
			void *object)
{
	if (field->optional && field_present(field, object))
		cli_usage(cli, "\"%s\" repeats or contradicts an earlier word",
			  field->name);
	else
		field->type->parse(cli, field, object);
}

void fields_parse_one(struct cli *cli, const struct field_scope *scopes,
		      size_t count)
{
	const char *word = args_next(cli);

	if (!word)
		return;
	for (const struct field_scope *s = scopes; s < scopes + count; s++) {
		for (const struct field *f = s->fields; f->name; f++) {
			if (args_is(word, f->name) && on_offer(f, s)) {
				parse_field(cli, f, s->object);
				return;
			}
		}
	}
	refuse(cli, word, scopes, count);
}

void fields_parse(struct cli *cli, const struct field_scope *scopes,
		  size_t count)
{
	while (args_more(cli))
		fields_parse_one(cli, scopes, count);
}

/* A setting with a value of its own, as opposed to state or a mere word */
static bool is_setting(const struct field *field)
{
	return !(field->flags & (FIELD_STATE | FIELD_ALIAS));
}

static bool same(const struct field *field, const void *a, const void *b)
{
	return field_present(field, a) == field_present(field, b) &&
	       !memcmp(member(field, a), member(field, b), field->size);
}

/* Whether @field, with the one that it is tied to, is the same in both. */
static bool same_pair(const struct field *field, const void *a, const void *b)
{
	return same(field, a, b) &&
	       (!(field->flags & FIELD_WITH_NEXT) || same(field + 1, a, b));
}

void fields_print(struct cli *cli, const struct field *fields,
		  const void *object, const void *defaults)
{
	for (const struct field *f = fields; f->name; f++) {
		bool tied = (f->flags & FIELD_WITH_NEXT) &&
			    (f[1].flags & FIELD_PART) &&
			    field_present(f + 1, object) &&
			    !same(f + 1, object, defaults);

		if (!is_setting(f) || (f->flags & FIELD_PART))
			continue;
		if (tied ||
		    (field_present(f, object) && !same(f, object, defaults)))
			f->type->print(cli, f, object);
	}
}

void fields_print_state(struct cli *cli, const struct field *fields,
			const void *object)
{
	for (const struct field *f = fields; f->name; f++) {
		if ((f->flags & FIELD_STATE) && field_present(f, object))
			f->type->print(cli, f, object);
	}
}

void fields_json(struct cli *cli, const struct field *fields,
		 const void *object, json_t *json)
{
	for (const struct field *f = fields; f->name; f++) {
		json_t *value = NULL;

		if (!(f->flags & FIELD_ALIAS) && field_present(f, object))
			value = f->type->json(cli, f, object);
		if (value)
			output_json_set(json, f->name, value);
	}
}

static void copy(const struct field *field, void *to, const void *from)
{
	if (field_present(field, from))
		memcpy(claim(field, to), member(field, from), field->size);
}

void fields_fill(const struct field *fields, void *object, const void *defaults)
{
	for (const struct field *f = fields; f->name; f++) {
		if (is_setting(f) && !field_present(f, object))
			copy(f, object, defaults);
	}
}

void fields_strip(const struct field *fields, void *object,
		  const void *defaults)
{
	for (const struct field *f = fields; f->name; f++) {
		if (is_setting(f) && f->optional && same(f, object, defaults))
			((bool *)object)[f->has] = false;
	}
}

bool fields_fixed_differ(const struct field *fields, const void *from,
			 const void *to)
{
	for (const struct field *f = fields; f->name; f++) {
		if (is_setting(f) && (f->flags & FIELD_FIXED) &&
		    !same(f, from, to))
			return true;
	}
	return false;
}

bool fields_diff(const struct field *fields, const void *from, const void *to,
		 void *change)
{
	bool any = false;

	for (const struct field *f = fields; f->name; f++) {
		if (!is_setting(f) || (f->flags & FIELD_FIXED) ||
		    !field_present(f, to) || same_pair(f, from, to))
			continue;
		copy(f, change, to);
		if (f->flags & FIELD_WITH_NEXT)
			copy(f + 1, change, to);
		any = true;
	}
	return any;
}
