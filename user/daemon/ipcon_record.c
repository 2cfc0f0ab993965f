// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * One JSON file for each IPcon session. The kernel's objects do not survive a
 * reboot, so nothing here is synced.
 */
#include <dirent.h>
#include <unistd.h>

#include "daemon/call.h"
#include "daemon/files.h"
#include "daemon/ipcon.h"
#include "service/log.h"

#define FORMAT_VERSION 1

static char *record_path(const char *name)
{
	return xprintf("%s/ipcon/%s", config->state_dir, name);
}

bool ipcon_record_write(const struct session *session, struct refusal *r)
{
	const struct ipcon *ipcon = session->ipcon;
	char *path = record_path(session->id), *draft = record_path(".new");
	json_t *json =
		json_pack("{si ss* ss* sb ss si sO* sO* sO* sb ss*}", "version",
			  FORMAT_VERSION, "peer", session->peer, "group",
			  session->group, "server", session->faces_server,
			  "call", ipcon->relay, "leg", (int)ipcon->leg.id,
			  "allow", ipcon->allow, "inner", ipcon->addresses,
			  "added", ipcon->added, "routes", ipcon->routes,
			  "attributes",
			  session->call ? session->call->attributes : NULL);
	bool ok;

	json_object_update_new(json, json_pack("{ss* ss* sO*}", "alias",
					       session->alias, "context",
					       session->context, "wish",
					       session->wish));
	ok = !json_dump_file(json, draft, JSON_COMPACT) && !rename(draft, path);
	if (!ok)
		deny(r, "storage", "cannot write %s: %m", path);
	json_decref(json);
	free(draft);
	free(path);
	return ok;
}

void ipcon_record_remove(const struct session *session)
{
	char *path = record_path(session->id);

	unlink(path);
	free(path);
}

bool ipcon_records_exist(void)
{
	char *path = record_path("");
	bool exist = !access(path, F_OK);

	free(path);
	return exist;
}

/* @calls maps the ID of each call so far to that of one of its sessions. */
static void rejoin(struct session *session, const char *attributes,
		   json_t *calls)
{
	const char *id = session->ipcon->relay;
	struct session *other =
		session_find(json_string_value(json_object_get(calls, id)));

	call_join(other ? other->call : NULL, session, NULL);
	if (other)
		return;
	memcpy(session->call->id, id, sizeof(session->call->id));
	session->call->attributes = xstrdup(attributes);
	json_object_set_new(calls, id, json_string(session->id));
}

static const char *text_in(const json_t *json, const char *member)
{
	return json_string_value(json_object_get(json, member));
}

static bool load(const char *id, json_t *json, json_t *calls)
{
	struct terms terms = { .service = SERVICE_IPCON };
	json_t *allow = NULL, *inner = NULL, *added = NULL;
	const char *call, *attributes = NULL;
	int version, server, leg, routes;
	struct refusal r = {};
	struct session *session;
	struct ipcon *ipcon;

	if (json_unpack(json, "{si s?s s?s sb ss si s?o s?o s?o sb s?s}",
			"version", &version, "peer", &terms.peer, "group",
			&terms.group, "server", &server, "call", &call, "leg",
			&leg, "allow", &allow, "inner", &inner, "added", &added,
			"routes", &routes, "attributes", &attributes) ||
	    version != FORMAT_VERSION)
		return false;
	terms.faces_server = server;
	terms.alias = text_in(json, "alias");
	session = session_new(&terms, id, &r);
	if (!session)
		return false;
	session->context = xstrdup(text_in(json, "context"));
	session->wish = json_incref(json_object_get(json, "wish"));
	ipcon = xzalloc(sizeof(*ipcon));
	session->ipcon = ipcon;
	ipcon->leg.id = leg;
	ipcon->allow = json_incref(allow);
	ipcon->addresses = json_incref(inner);
	ipcon->added = json_incref(added);
	ipcon->routes = routes;
	ipcon->installed = true;
	snprintf(ipcon->relay, sizeof(ipcon->relay), "%s", call);
	if (config->roles != ROLE_CLIENT)
		rejoin(session, attributes, calls);
	session->announced = true;
	session_opened(session);
	return true;
}

void ipcon_records_load(void)
{
	char *path = record_path("");
	DIR *dir = opendir(path);
	json_t *calls = json_object();

	free(path);
	for (struct dirent *e; dir && (e = readdir(dir));) {
		json_t *json;

		if (strlen(e->d_name) != SESSION_ID_LEN)
			continue;
		path = record_path(e->d_name);
		json = json_load_file(path, 0, NULL);
		if (!load(e->d_name, json, calls))
			log_at(LOG_WARNING, "cannot restore the session in %s",
			       path);
		json_decref(json);
		free(path);
	}
	if (dir)
		closedir(dir);
	json_decref(calls);
}
