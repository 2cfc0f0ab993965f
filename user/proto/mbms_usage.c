// SPDX-License-Identifier: GPL-2.0-or-later
#include <stdlib.h>

#include "proto/hex.h"
#include "proto/mbms_usage.h"
#include "proto/text.h"
#include "proto/xml.h"

#define NAMESPACE "urn:3gpp:ns:mcdataMbmsUsage:1.0"
#define ROOT "mcdata-mbms-usage-info"
#define LISTENING "mbms-listening-status"
#define SUSPENSION "mbms-suspension-status"

static const char *const downloads[] = {
	[MUSIK_DEFAULT] = "mbms-defaultMuSiK-download",
	[MUSIK_EXPLICIT] = "mbms-explicitMuSiK-download",
};

static bool bad(struct fault *fault, const xmlNode *node, const char *what)
{
	return reject(fault, "line %ld: %s %s", xmlGetLineNo(node), node->name,
		      what);
}

static bool has_room(size_t count, size_t limit, const xmlNode *node,
		     struct fault *fault)
{
	return count < limit ||
	       reject(fault, "more than %zu of %s", limit, node->name);
}

static bool read_flag(xmlNode *parent, const char *name, enum mbms_flag *flag,
		      struct fault *fault)
{
	xmlNode *node = xml_child(parent, name);

	if (!node)
		return true;
	*flag = xml_boolean(node) ? FLAG_TRUE : FLAG_FALSE;
	return xml_boolean(node) >= 0 ||
	       bad(fault, node, "is neither true nor false");
}

static bool read_number(xmlNode *parent, const char *name, uint32_t *number,
			struct fault *fault)
{
	xmlNode *node = xml_child(parent, name);
	uint64_t value = 0;

	if (node && !span_u64(xml_text(node), UINT32_MAX, &value))
		return bad(fault, node, "is not a number of 32 bits");
	*number = value;
	return true;
}

static bool read_tmgis(xmlNode *parent, const char *name,
		       struct tmgi_list *list, struct fault *fault)
{
	xml_for_each(node, parent, name) {
		if (!has_room(list->count, MBMS_TMGIS_MAX, node, fault))
			return false;
		if (!tmgi_parse(xml_text(node), &list->tmgis[list->count++]))
			return bad(fault, node, "is not 3 or 6 octets in hex");
	}
	return true;
}

static bool read_uris(xmlNode *parent, const char *name, char **uris,
		      size_t *count, size_t limit, struct fault *fault)
{
	xml_for_each(node, parent, name) {
		if (!has_room(*count, limit, node, fault))
			return false;
		if (!text_is_uri(xml_text(node)))
			return bad(fault, node, "is not a URI");
		uris[(*count)++] = span_dup(xml_text(node));
	}
	return true;
}

/* The word @yes, or "not-" and that word, in a child named like its parent. */
static enum mbms_flag read_state(xmlNode *node, const char *yes)
{
	struct span text = xml_text(xml_child(node, (const char *)node->name));
	bool not = span_skip(&text, "not-");

	if (!span_is(text, yes))
		return FLAG_ABSENT;
	return not ? FLAG_FALSE : FLAG_TRUE;
}

static bool read_listening(xmlNode *node, struct mbms_listening *l,
			   struct fault *fault)
{
	enum mbms_flag state = read_state(node, "listening");

	if (!state)
		return bad(fault, node,
			   "is neither listening nor not-listening");
	l->listening = state == FLAG_TRUE;
	if (!read_uris(node, "session-id", l->sessions, &l->session_count,
		       MBMS_SESSIONS_MAX, fault) ||
	    !read_flag(node, "general-purpose", &l->general_purpose, fault) ||
	    !read_tmgis(node, "TMGI", &l->bearers, fault))
		return false;
	if (!l->session_count && !l->general_purpose)
		return bad(fault, node, "has no session-id or general-purpose");
	return l->bearers.count || bad(fault, node, "has no TMGI");
}

static bool read_suspension(xmlNode *node, struct mbms_suspension *s,
			    struct fault *fault)
{
	s->suspending = read_state(node, "suspending");
	if (!s->suspending)
		return bad(fault, node,
			   "is neither suspending nor not-suspending");
	return read_tmgis(node, "suspended-TMGI", &s->suspended, fault) &&
	       read_tmgis(node, "other-TMGI", &s->others, fault);
}

static bool read_areas(xmlNode *list, struct mbms_announcement *a,
		       struct fault *fault)
{
	xml_for_each(node, list, "mbms-service-area-id") {
		uint8_t id[2];

		if (!has_room(a->area_count, MBMS_AREAS_MAX, node, fault))
			return false;
		if (!hex_parse(xml_text(node), id, sizeof(id)))
			return bad(fault, node, "is not 2 octets in hex");
		a->areas[a->area_count++] = id[0] << 8 | id[1];
	}
	return !list || a->area_count || bad(fault, list, "is empty");
}

static bool read_announcement(xmlNode *node, struct mbms_usage *u,
			      struct fault *fault)
{
	struct mbms_announcement *a = &u->announcements[u->announcement_count];
	struct tmgi_list list = {};

	if (!read_tmgis(node, "TMGI", &list, fault))
		return false;
	if (list.count != 1)
		return bad(fault, node, "must have one TMGI");
	a->tmgi = list.tmgis[0];
	for (size_t i = 0; i < u->announcement_count; i++) {
		if (tmgi_equal(&u->announcements[i].tmgi, &a->tmgi))
			return bad(fault, node, "repeats a TMGI");
	}
	u->announcement_count++;
	a->rohc = xml_child(xml_child(node, "anyExt"), "mcdata-mbms-rohc");
	return read_number(node, "QCI", &a->qci, fault) &&
	       read_number(node, "frequency", &a->frequency, fault) &&
	       read_areas(xml_child(node, "mbms-service-areas"), a, fault) &&
	       read_number(node, "GPMS", &a->gpms, fault) &&
	       read_flag(node, "report-suspension", &a->report_suspension,
			 fault);
}

static bool read_downloads(xmlNode *parent, struct mbms_usage *u,
			   struct fault *fault)
{
	for (int kind = MUSIK_DEFAULT; kind <= MUSIK_EXPLICIT; kind++) {
		xml_for_each(node, parent, downloads[kind]) {
			if (u->download)
				return bad(fault, node, "is a second download");
			u->download = kind;
			if (!read_uris(node, "group", u->groups,
				       &u->group_count, MBMS_GROUPS_MAX, fault))
				return false;
			if (kind == MUSIK_EXPLICIT && !u->group_count)
				return bad(fault, node, "has no group");
		}
	}
	return true;
}

static bool read_root(xmlNode *root, struct mbms_usage *u, struct fault *fault)
{
	xmlNode *suspension = xml_child(root, SUSPENSION);

	if (!xml_is(root, ROOT))
		return bad(fault, root, "is not " ROOT);
	xml_for_each(node, root, LISTENING) {
		if (!has_room(u->status_count, MBMS_STATUSES_MAX, node,
			      fault) ||
		    !read_listening(node, &u->statuses[u->status_count++],
				    fault))
			return false;
	}
	if (suspension && !read_suspension(suspension, &u->suspension, fault))
		return false;
	xml_for_each(node, root, "announcement") {
		if (!has_room(u->announcement_count, MBMS_BEARERS_MAX, node,
			      fault) ||
		    !read_announcement(node, u, fault))
			return false;
	}
	/* D.5.3 has a download in anyExt, and 19.2.2.5 does not say where. */
	return read_downloads(xml_child(root, "anyExt"), u, fault) &&
	       read_downloads(root, u, fault);
}

bool mbms_usage_parse(struct span text, struct mbms_usage *usage,
		      struct fault *fault)
{
	xmlNode *root = xml_parse(text, MBMS_USAGE_SIZE_MAX, NAMESPACE, fault);
	bool good;

	*usage = (struct mbms_usage){};
	if (!root)
		return false;
	good = read_root(root, usage, fault);
	xml_free(root);
	if (!good)
		mbms_usage_free(usage);
	return good;
}

void mbms_usage_free(struct mbms_usage *usage)
{
	for (size_t i = 0; i < usage->status_count; i++) {
		for (size_t j = 0; j < usage->statuses[i].session_count; j++)
			free(usage->statuses[i].sessions[j]);
	}
	for (size_t i = 0; i < usage->group_count; i++)
		free(usage->groups[i]);
	*usage = (struct mbms_usage){};
}

static void put_flag(struct buf *out, const char *name, enum mbms_flag flag)
{
	if (flag)
		xml_put_text(out, 2, name,
			     flag == FLAG_TRUE ? "true" : "false");
}

static void put_tmgis(struct buf *out, const char *name,
		      const struct tmgi_list *list)
{
	for (size_t i = 0; i < list->count; i++)
		xml_put_text(out, 2, name, tmgi_format(&list->tmgis[i]).text);
}

static void put_listening(struct buf *out, const struct mbms_listening *l)
{
	xml_put_line(out, 1, "<" LISTENING ">");
	xml_put_text(out, 2, LISTENING,
		     l->listening ? "listening" : "not-listening");
	for (size_t i = 0; i < l->session_count; i++)
		xml_put_text(out, 2, "session-id", l->sessions[i]);
	put_flag(out, "general-purpose", l->general_purpose);
	put_tmgis(out, "TMGI", &l->bearers);
	xml_put_line(out, 1, "</" LISTENING ">");
}

static void put_suspension(struct buf *out, const struct mbms_suspension *s)
{
	xml_put_line(out, 1, "<" SUSPENSION ">");
	xml_put_text(out, 2, SUSPENSION,
		     s->suspending == FLAG_TRUE ? "suspending" :
						  "not-suspending");
	xml_put_number(out, 2, "number-of-reported-bearers",
		       s->suspended.count + s->others.count);
	put_tmgis(out, "suspended-TMGI", &s->suspended);
	put_tmgis(out, "other-TMGI", &s->others);
	xml_put_line(out, 1, "</" SUSPENSION ">");
}

static void put_announcement(struct buf *out, const struct mbms_announcement *a)
{
	xml_put_line(out, 1, "<announcement>");
	xml_put_text(out, 2, "TMGI", tmgi_format(&a->tmgi).text);
	if (a->qci)
		xml_put_number(out, 2, "QCI", a->qci);
	if (a->frequency)
		xml_put_number(out, 2, "frequency", a->frequency);
	if (a->area_count)
		xml_put_line(out, 2, "<mbms-service-areas>");
	for (size_t i = 0; i < a->area_count; i++) {
		const uint8_t id[] = { a->areas[i] >> 8, a->areas[i] };

		xml_put_hex(out, 3, "mbms-service-area-id", id, sizeof(id));
	}
	if (a->area_count)
		xml_put_line(out, 2, "</mbms-service-areas>");
	if (a->gpms)
		xml_put_number(out, 2, "GPMS", a->gpms);
	put_flag(out, "report-suspension", a->report_suspension);
	xml_put_line(out, 1, "</announcement>");
}

void mbms_usage_put(struct buf *out, const struct mbms_usage *u)
{
	buf_str(out, XML_DECLARATION "<" ROOT " xmlns=\"" NAMESPACE "\">\n");
	for (size_t i = 0; i < u->status_count; i++)
		put_listening(out, &u->statuses[i]);
	if (u->suspension.suspending)
		put_suspension(out, &u->suspension);
	for (size_t i = 0; i < u->announcement_count; i++)
		put_announcement(out, &u->announcements[i]);
	xml_put_number(out, 1, "version", 1);
	if (u->download) {
		buf_printf(out, "  <anyExt>\n    <%s>\n",
			   downloads[u->download]);
		for (size_t i = 0; i < u->group_count; i++)
			xml_put_text(out, 3, "group", u->groups[i]);
		buf_printf(out, "    </%s>\n  </anyExt>\n",
			   downloads[u->download]);
	}
	buf_str(out, "</" ROOT ">\n");
}
