/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Showing a flat JSON object, as it is or as one "name: value" a line. */
#ifndef CLI_KEY_REPORT_H
#define CLI_KEY_REPORT_H

#include "output.h"
#include "proto/span.h"

json_t *report_text(struct span text);
json_t *report_hex(const void *data, size_t len);
json_t *report_id(uint32_t id);
/* null for 0 */
json_t *report_time(int64_t seconds);
/* The "type" of @key, as the specification spells it. */
const char *report_key_type(const json_t *key);

/* For people. Members that are null or empty are left out. */
void report_print(struct cli *cli, json_t *object);

#endif /* CLI_KEY_REPORT_H */
