/* SPDX-License-Identifier: GPL-2.0-or-later */
/* mcdata relay */
#ifndef CLI_RELAY_H
#define CLI_RELAY_H

#include "command.h"
#include "leg.h"

/* A relay with its legs, and the line of each. The caller frees both arrays. */
struct relay_words {
	struct mcdata_relay relay;
	struct mcdata_leg *legs;
	unsigned int *lines;
};

extern const struct command relay_verbs[];

/* Take the words after "relay add". */
void relay_parse_add(struct cli *cli, struct relay_words *words);
/* Write them, each after a space, and many legs on continued lines. */
void relay_print_words(struct cli *cli, const struct mcdata_relay *relay);
/* Only those that come before the legs. */
void relay_print_head(struct cli *cli, const struct mcdata_relay *relay);
void relay_print(struct cli *cli, const struct mcdata_relay *relay);
void relay_json(struct cli *cli, const struct mcdata_relay *relay,
		json_t *json);
/* Write one relay or all, as text or as a JSON array. */
void relay_list(struct cli *cli, const char *name);

/* Whether it has fewer than the two ends that a new relay needs. */
bool relay_is_short(const struct mcdata_relay *relay);
/* mcdata_relay_add(), which also makes a short relay that says nopersist. */
int relay_create(struct mcdata *kernel, const struct mcdata_relay *relay);

#endif /* CLI_RELAY_H */
