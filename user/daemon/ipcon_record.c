// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * One JSON file for each IPcon session. The kernel's objects do not survive a
 * reboot, so nothing here is synced.
 */
#include <dirent.h>
#include <fcntl.h>
#include <unistd.h>

#include "daemon/call.h"
#include "daemon/files.h"
#include "daemon/ipcon.h"
#include "daemon/ipcon_device.h"
#include "service/log.h"

#define FORMAT_VERSION 1

static char *record_path(const char *name)
{
	return xprintf("%s/ipcon/%s", config->state_dir, name);
}

static bool store(const json_t *json, const char *draft, const char *path,
		  struct refusal *r)
{
	static bool has_directory;
	char *text = must(json_dumps(json, JSON_COMPACT));
	int fd;
	bool ok;

	if (!has_directory) {
		char *records = state_path("ipcon");

		has_directory = make_directories(records, 0700, r);
		free(records);
	}
	fd = open(draft, O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, 0600);
	ok = fd >= 0 && write_at(fd, span_of(text), 0) && !rename(draft, path);
	if (!ok)
		deny(r, "storage", "cannot write %s: %m", path);
	if (fd >= 0)
		close(fd);
	has_directory = ok;
	free(text);
	return ok;
}

bool ipcon_record_write(const struct session *session, struct refusal *r)
{
	const struct ipcon *ipcon = session->ipcon;
	char *path = record_path(session->id), *draft = record_path(".new");
	json_t *json =
		json_pack("{si ss* ss* sb ss si sO* sO* so sb ss*}", "version",
			  FORMAT_VERSION, "peer", session->peer, "group",
			  session->group, "server", session->faces_server,
			  "call", ipcon->object, "leg", (int)ipcon->leg.id,
			  "allow", ipcon->allow, "inner", ipcon->addresses,
			  "added", device_added(ipcon->addresses), "routes",
			  ipcon->routes, "attributes",
			  session->call ? session->call->attributes : NULL);
	bool ok;

	json_object_update_new(json, json_pack("{ss* ss* sO* ss* sb ss* ss*}",
					       "alias", session->alias,
					       "context", session->context,
					       "wish", session->wish, "profile",
					       ipcon->profile, "incoming",
					       ipcon->incoming, "sdp",
					       session->description, "address",
					       session->host));
	ok = store(json, draft, path, r);
	json_decref(json);
	free(draft);
	free(path);
	return ok;
}

void ipcon_record_refresh(const struct session *session)
{
	struct refusal r = {};

	if (!ipcon_record_write(session, &r))
		log_at(LOG_WARNING, "%s", r.text);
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
	const char *id = session->ipcon->object;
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
	    version != FORMAT_VERSION || !text_in(json, "sdp"))
		return false;
	terms.faces_server = server;
	terms.originates = config->roles == ROLE_CLIENT &&
			   !json_is_true(json_object_get(json, "incoming"));
	terms.alias = text_in(json, "alias");
	session = session_new(&terms, id, &r);
	if (!session)
		return false;
	session->context = xstrdup(text_in(json, "context"));
	session->description = xstrdup(text_in(json, "sdp"));
	session->host = xstrdup(text_in(json, "address"));
	session->wish = json_incref(json_object_get(json, "wish"));
	ipcon = xzalloc(sizeof(*ipcon));
	session->ipcon = ipcon;
	ipcon->leg.id = leg;
	ipcon->allow = json_incref(allow);
	ipcon->addresses = json_incref(inner);
	ipcon->routes = routes;
	ipcon->profile = xstrdup(text_in(json, "profile"));
	ipcon->incoming = json_is_true(json_object_get(json, "incoming"));
	device_adopt(inner, added, ipcon_routes(ipcon));
	ipcon->installed = true;
	snprintf(ipcon->object, sizeof(ipcon->object), "%s", call);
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
