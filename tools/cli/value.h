/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Values as people write them. A parser returns whether @text was one. */
#ifndef CLI_VALUE_H
#define CLI_VALUE_H

#include <libmcdata.h>

#include "common/units.h"

/* Room for anything that is formatted here */
#define VALUE_SIZE UNITS_TEXT_SIZE
#define VALUE_NAME_RULE "letters, digits and any of _.:@+-, not starting with -"

bool value_is_name(const char *text, size_t max);
/* Decimal, or hexadecimal after 0x. */
bool value_number(const char *text, uint64_t *number);
/* A number, or the dotted quad that "ip" shows. */
bool value_gre_key(const char *text, uint64_t *key);
/* A number, or major:minor in hexadecimal as in "tc". */
bool value_priority(const char *text, uint64_t *priority);
/* A number, or a name such as ef, af41 or cs5. */
bool value_dscp(const char *text, uint64_t *dscp);
/* ADDR, ADDR:PORT or [ADDR]:PORT. @port is 0 if there is none. */
bool value_endpoint(const char *text, struct mcdata_addr *addr, uint16_t *port);
/* The @len characters ADDR or ADDR/LENGTH. Host bits may be set. */
bool value_prefix(const char *text, size_t len, struct mcdata_prefix *prefix);
bool value_mki(const char *text, struct mcdata_mki *mki);

/* Returns whether any host bit was set. */
bool value_clear_host_bits(struct mcdata_prefix *prefix);

/* These fill and return @text, which has VALUE_SIZE characters. */
const char *format_endpoint(char *text, const struct mcdata_addr *addr,
			    uint16_t port);
const char *format_prefix(char *text, const struct mcdata_prefix *prefix);
const char *format_mki(char *text, const struct mcdata_mki *mki);

#endif /* CLI_VALUE_H */
