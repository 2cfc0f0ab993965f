/* SPDX-License-Identifier: GPL-2.0-or-later */
/* mcdata mbms */
#ifndef CLI_MBMS_H
#define CLI_MBMS_H

#include "command.h"
#include "field.h"

extern const struct command mbms_verbs[];
extern const struct field mbms_fields[];

/* Take the words after "mbms add". */
void mbms_parse_add(struct cli *cli, struct mcdata_mbms *mbms);
/* Write them, each after a space. */
void mbms_print_words(struct cli *cli, const struct mcdata_mbms *mbms);
void mbms_print(struct cli *cli, const struct mcdata_mbms *mbms);
void mbms_json(struct cli *cli, const struct mcdata_mbms *mbms, json_t *json);
/* Write one subchannel or all, as text or as a JSON array. */
void mbms_list(struct cli *cli, const char *name);

/* Spell out every setting, so that two subchannels can be compared. */
void mbms_complete(struct mcdata_mbms *mbms);
/* The reverse: leave only what a new subchannel must be told. */
void mbms_strip(struct mcdata_mbms *mbms);
/* The first word that does not suit this kind of subchannel, or NULL. */
const char *mbms_misfit(const struct mcdata_mbms *mbms);

#endif /* CLI_MBMS_H */
