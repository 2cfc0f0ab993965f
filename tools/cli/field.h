/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * A table of fields describes a libmcdata structure once, for parsing, text,
 * JSON and comparison. It ends with an empty entry.
 */
#ifndef CLI_FIELD_H
#define CLI_FIELD_H

#include <jansson.h>

#include "cli.h"

enum field_flag {
	FIELD_FIXED = 1 << 0, /* "set" cannot change it */
	FIELD_PART = 1 << 1, /* written within another field's words */
	FIELD_STATE = 1 << 2, /* reported by the kernel, never given */
	FIELD_ALIAS = 1 << 3, /* only a word; other fields show its effect */
	FIELD_WITH_NEXT = 1 << 4, /* changed only together with the next */
};

struct field;

struct field_type {
	/* The keyword has been taken: take the value, if it has one. */
	void (*parse)(struct cli *cli, const struct field *field, void *object);
	/* Write a space, the keyword and the value. */
	void (*print)(struct cli *cli, const struct field *field,
		      const void *object);
	/* NULL leaves the field out. */
	json_t *(*json)(struct cli *cli, const struct field *field,
			const void *object);
};

struct field {
	const char *name;
	const struct field_type *type;
	unsigned int flags;
	uint16_t offset, size;
	bool optional; /* it has a presence flag, at offset @has */
	uint8_t has;
	uint32_t min, max; /* of a number; 0 for @max is what fits */
	const char *const *choices; /* of an enumeration */
};

/* For the entries of a table, with FIELD_OBJECT defined as its structure */
#define FIELD_PLAIN(word, member, kind)           \
	.name = (word), .type = &(kind),          \
	.offset = offsetof(FIELD_OBJECT, member), \
	.size = sizeof(((FIELD_OBJECT *)0)->member)
#define FIELD(word, member, kind)        \
	FIELD_PLAIN(word, member, kind), \
		.optional = true, .has = offsetof(FIELD_OBJECT, has.member)

extern const struct field_type field_number, field_mark, field_choice;
extern const struct field_type field_on, field_off, field_size, field_time;
extern const struct field_type field_address, field_device, field_link;
extern const struct field_type field_dscp, field_owner;

bool field_present(const struct field *field, const void *object);
uint64_t field_get(const struct field *field, const void *object);
void field_put(const struct field *field, void *object, uint64_t value);

/* Parts for other types */
void field_print_number(struct cli *cli, const struct field *field,
			const void *object);
json_t *field_json_number(struct cli *cli, const struct field *field,
			  const void *object);
json_t *field_json_address(struct cli *cli, const struct field *field,
			   const void *object);
void field_parse_dscp(struct cli *cli, const struct field *field, void *object);

/* Where words may go. A NULL @object takes none. */
struct field_scope {
	const struct field *fields;
	void *object;
	unsigned int without; /* fields with these flags are not on offer */
};

/* Take one keyword with its value, for the first of @scopes that has it. */
void fields_parse_one(struct cli *cli, const struct field_scope *scopes,
		      size_t count);
/* Take all the words that are left. */
void fields_parse(struct cli *cli, const struct field_scope *scopes,
		  size_t count);

/* Write the settings that are not as in @defaults, as words to parse. */
void fields_print(struct cli *cli, const struct field *fields,
		  const void *object, const void *defaults);
void fields_print_state(struct cli *cli, const struct field *fields,
			const void *object);
void fields_json(struct cli *cli, const struct field *fields,
		 const void *object, json_t *json);

/* Give @object each setting that it lacks and @defaults has. */
void fields_fill(const struct field *fields, void *object,
		 const void *defaults);
/* The reverse: take from @object each setting that is as in @defaults. */
void fields_strip(const struct field *fields, void *object,
		  const void *defaults);
/* Whether "set" cannot turn @from into @to. */
bool fields_fixed_differ(const struct field *fields, const void *from,
			 const void *to);
/* Put in @change what "set" needs for that. Returns whether there is any. */
bool fields_diff(const struct field *fields, const void *from, const void *to,
		 void *change);

#endif /* CLI_FIELD_H */
