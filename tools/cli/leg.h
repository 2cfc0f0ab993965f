/* SPDX-License-Identifier: GPL-2.0-or-later */
/* One GRE endpoint, of a tunnel or of a relay. */
#ifndef CLI_LEG_H
#define CLI_LEG_H

#include "field.h"

#define LEG_HELP                                                                     \
	"LEG is one of\n"                                                            \
	"    local ADDR remote ADDR {key N | ikey N okey N}\n"                       \
	"        [seq|noseq] [proto-type zero|ethertype]\n"                          \
	"    encap udp local ADDR:PORT remote ADDR:PORT [remote-sport N|any]\n"      \
	"with, in any order,\n"                                                      \
	"    link IF|none            the device or VRF of the outer packets\n"       \
	"    mark N                  their mark\n"                                   \
	"    priority N|MAJOR:MINOR  their queueing priority\n"                      \
	"    dscp N|NAME|inherit     their DSCP: 0 to 63, ef, af41, cs5, ...\n"      \
	"    df inherit|never        never: fragment the outer packet\n"             \
	"    mtu N                   upper bound on the outer path MTU\n"            \
	"    rx-limit SIZE           end the leg at this volume: 64k, 10MB, ...\n"   \
	"    tx-limit SIZE\n"                                                        \
	"    time-limit TIME         end the leg at this age: 90, 15m, 1h30m, ...\n" \
	"    idle-timeout TIME       or after this long without a packet\n"          \
	"    id N                    in a relay: the number of the leg\n"            \
	"    downlink unicast|mbms   in a relay: how this member receives\n"         \
	"0 or none turns a limit off. IPv6 with a port is [ADDR]:PORT.\n"

extern const struct field leg_fields[];

/* Refuse a new leg that lacks a word. */
void leg_require(struct cli *cli, const struct mcdata_leg *leg);
/* Spell out every setting, so that two legs can be compared. */
void leg_complete(struct mcdata_leg *leg);
/* The reverse: leave only what a new leg must be told. */
void leg_strip(struct mcdata_leg *leg);
/* Whether no setting was given. */
bool leg_is_empty(const struct mcdata_leg *leg);

void leg_print(struct cli *cli, const struct mcdata_leg *leg);
void leg_print_state(struct cli *cli, const struct mcdata_leg *leg);
json_t *leg_json(struct cli *cli, const struct mcdata_leg *leg);

#endif /* CLI_LEG_H */
