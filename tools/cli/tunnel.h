/* SPDX-License-Identifier: GPL-2.0-or-later */
/* mcdata tunnel */
#ifndef CLI_TUNNEL_H
#define CLI_TUNNEL_H

#include "command.h"
#include "leg.h"

/* A tunnel with room for its prefixes */
struct tunnel_words {
	struct mcdata_tunnel tunnel;
	struct mcdata_prefix allow[MCDATA_PREFIXES_MAX];
};

extern const struct command tunnel_verbs[];

/* Take the words after "tunnel add". */
void tunnel_parse_add(struct cli *cli, struct tunnel_words *words);
/* Write them, each after a space. */
void tunnel_print_words(struct cli *cli, const struct mcdata_tunnel *tunnel);
void tunnel_print(struct cli *cli, const struct mcdata_tunnel *tunnel);
void tunnel_json(struct cli *cli, const struct mcdata_tunnel *tunnel,
		 json_t *json);
/* Write one tunnel or all, as text or as a JSON array. */
void tunnel_list(struct cli *cli, const char *name);

#endif /* CLI_TUNNEL_H */
