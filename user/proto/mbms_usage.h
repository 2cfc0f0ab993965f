/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The XML about the use of MBMS bearers (TS 24.282, clause 19 and D.5). */
#ifndef PROTO_MBMS_USAGE_H
#define PROTO_MBMS_USAGE_H

#include "proto/fault.h"
#include "proto/mbms_control.h"

#define MBMS_USAGE_TYPE "application/vnd.3gpp.mcdata-mbms-usage-info+xml"
#define MBMS_USAGE_SIZE_MAX 131072
#define MBMS_BEARERS_MAX 16
#define MBMS_STATUSES_MAX 8
#define MBMS_AREAS_MAX 256
#define MBMS_GROUPS_MAX 255
#define MBMS_SESSIONS_MAX 32

enum mbms_flag {
	FLAG_ABSENT,
	FLAG_FALSE,
	FLAG_TRUE
};
enum musik_download {
	MUSIK_NONE,
	MUSIK_DEFAULT,
	MUSIK_EXPLICIT
};

struct tmgi_list {
	struct tmgi tmgis[MBMS_TMGIS_MAX];
	size_t count;
};

struct mbms_listening {
	bool listening;
	enum mbms_flag general_purpose;
	char *sessions[MBMS_SESSIONS_MAX];
	size_t session_count;
	struct tmgi_list bearers;
};

struct mbms_suspension {
	enum mbms_flag suspending; /* absent if there is no such report */
	struct tmgi_list suspended, others;
};

struct mbms_announcement {
	struct tmgi tmgi;
	uint32_t qci, frequency; /* 0 if not given */
	uint16_t areas[MBMS_AREAS_MAX];
	size_t area_count; /* 0 cancels the bearer */
	unsigned int gpms; /* the media line of its control subchannel, or 0 */
	enum mbms_flag report_suspension;
	bool rohc;
};

/* One that was parsed owns its strings. */
struct mbms_usage {
	struct mbms_listening statuses[MBMS_STATUSES_MAX];
	size_t status_count;
	struct mbms_suspension suspension;
	struct mbms_announcement announcements[MBMS_BEARERS_MAX];
	size_t announcement_count;
	enum musik_download download;
	char *groups[MBMS_GROUPS_MAX];
	size_t group_count;
};

/* After a failure there is nothing to free. */
bool mbms_usage_parse(struct span text, struct mbms_usage *usage,
		      struct fault *fault);
void mbms_usage_free(struct mbms_usage *usage);
void mbms_usage_put(struct buf *out, const struct mbms_usage *usage);

#endif
