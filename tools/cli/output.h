/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Writing for people and for scripts. */
#ifndef CLI_OUTPUT_H
#define CLI_OUTPUT_H

#include <jansson.h>

#include "cli.h"

/* Write anybody's text, with what could steer a terminal as \xNN. */
void output_escaped(FILE *out, const void *data, size_t len);
void output_text(FILE *out, const char *text);

/* Values for any input: bad UTF-8 is escaped, a number past 2^63 is a real. */
json_t *output_json_text(const char *text);
json_t *output_json_number(uint64_t number);

/* These take over the reference to @value. */
void output_json_set(json_t *object, const char *key, json_t *value);
void output_json_line(struct cli *cli, json_t *value);

/* An array that is written as it grows. Without --json it has no end. */
void output_json_item(struct cli *cli, json_t *value);
void output_json_end(struct cli *cli);

/* A keyword with its value, or a member of @object, unless @text is NULL. */
void output_word(struct cli *cli, const char *keyword, const char *text);
void output_json_word(json_t *object, const char *key, const char *text);
/* output_word(), in quotes if a file would read @name as something else. */
void output_quoted_word(struct cli *cli, const char *keyword, const char *name);

json_t *output_stats_json(const struct mcdata_stats *stats);
void output_stats(struct cli *cli, const struct mcdata_stats *stats);
void output_drops(struct cli *cli, const struct mcdata_stats *stats);

/* @name, or if that is NULL the number in @text, of VALUE_SIZE characters. */
const char *output_name(char *text, const char *name, unsigned int number);

#endif /* CLI_OUTPUT_H */
