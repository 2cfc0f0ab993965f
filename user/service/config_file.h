/* SPDX-License-Identifier: GPL-2.0-or-later */
/* How the sections of the INI file are described to its reader. */
#ifndef SERVICE_CONFIG_FILE_H
#define SERVICE_CONFIG_FILE_H

#include "service/config.h"

#define LEG_TIME_MAX (MCDATA_SECONDS_MAX * 1000ULL)

struct setting {
	const char *name;
	/* Stores @value in @field. Never quote a value: it may be a secret. */
	bool (*parse)(struct config *c, const struct setting *s, void *field,
		      const char *value, struct refusal *r);
	size_t offset; /* of the field in the section's object */
	uint64_t min, max;
	const char *const *choices;
	bool repeats;
};

struct section {
	const char *name;
	const struct setting *settings; /* at most 64, then an empty one */
	/*
	 * For "[name argument]": makes the object that the settings go into.
	 * Without it there is no argument, and the object is the configuration.
	 */
	void *(*open)(struct config *c, struct span argument,
		      struct refusal *r);
};

/* In config.c. [daemon] is first, and an empty one is last. */
extern const struct section config_sections[];
/* In key_config.c */
extern const struct setting key_setting_list[], mbms_setting_list[];
extern const struct setting bearer_setting_list[];
/* In ipcon_config.c */
extern const struct setting ipcon_setting_list[], peer_setting_list[];
void *peer_open(struct config *c, struct span name, struct refusal *r);
/* In sip_config.c */
extern const struct setting sip_setting_list[], alias_setting_list[];
extern const struct setting server_setting_list[];
void *alias_open(struct config *c, struct span name, struct refusal *r);
void *server_open(struct config *c, struct span name, struct refusal *r);

/* Files a section's object in @map, under the URI @name. */
bool section_add(struct config *c, struct map *map, struct span *key,
		 struct span name, struct refusal *r);

bool config_parse(struct config *c, char *text, struct refusal *r);

#define SETTING_PARSER(name)                                              \
	bool name(struct config *c, const struct setting *s, void *field, \
		  const char *value, struct refusal *r)

SETTING_PARSER(setting_text); /* const char * */
SETTING_PARSER(setting_uri); /* the same */
SETTING_PARSER(setting_device); /* the same */
SETTING_PARSER(setting_login); /* the same */
SETTING_PARSER(setting_public_id); /* struct span */
SETTING_PARSER(setting_hours); /* struct hours */
SETTING_PARSER(setting_bool);
SETTING_PARSER(setting_choice); /* int */
SETTING_PARSER(setting_size); /* uint64_t, with K, M or G */
SETTING_PARSER(setting_count); /* uint64_t */
SETTING_PARSER(setting_time); /* uint64_t, with ms, s, min or h */

#endif
