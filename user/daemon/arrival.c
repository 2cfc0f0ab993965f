// SPDX-License-Identifier: GPL-2.0-or-later
#include <dirent.h>
#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include "daemon/arrival.h"
#include "daemon/client.h"
#include "daemon/files.h"
#include "daemon/sds_json.h"
#include "proto/text.h"
#include "service/log.h"

#define FORMAT_VERSION 1

char *arrival_path(const char *id)
{
	return xprintf("%s/arrivals/%s", config->state_dir, id);
}

bool arrival_note(const char *path, const struct download *download,
		  const struct entry *entry)
{
	struct stat st;
	json_t *note;
	bool ok;
	int fd;

	if (fstat(download->fd, &st))
		return false;
	fd = open(path, O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, 0600);
	if (fd < 0)
		return false;
	note = json_pack("{si sI sI ss ss*}", "version", FORMAT_VERSION,
			 "inode", (json_int_t)st.st_ino, "size",
			 (json_int_t)entry->size, "from", entry->sender,
			 "group", entry->group);
	json_put_octets(note, "signalling", entry->signalling);
	ok = !json_dumpfd(note, fd, JSON_COMPACT) && !fdatasync(fd);
	json_decref(note);
	close(fd);
	return ok;
}

bool arrival_record(struct entry *entry, struct refusal *r)
{
	char application[APPLICATION_SIZE];
	struct sds_signal signal;
	const char *error = sds_signal_parse(entry->signalling, &signal);
	bool ok;

	if (error)
		return deny(r, "storage", "%s", error);
	application_name(&signal, application);
	entry->kind = "file";
	entry->application = application;
	ok = client_store(entry, &signal, r);
	entry->application = NULL;
	return ok;
}

/* False if the note must stay for another try. */
static bool recover(json_t *note)
{
	struct buf signalling = {};
	struct entry entry = {};
	struct refusal r = {};
	json_int_t inode, size;
	const char *text;
	int version;
	char *path;

	if (json_unpack(note, "{si sI sI ss s?s ss}", "version", &version,
			"inode", &inode, "size", &size, "from", &entry.sender,
			"group", &entry.group, "signalling", &text))
		return true;
	if (version != FORMAT_VERSION)
		return false;
	path = download_find(inode, size);
	if (path && base64_decode(&signalling, span_of(text))) {
		entry.signalling = buf_view(&signalling);
		entry.path = path;
		entry.size = size;
		if (arrival_record(&entry, &r) && entry.id)
			log_at(LOG_NOTICE, "%s has its inbox entry now", path);
	}
	buf_free(&signalling);
	free(path);
	return !r.code;
}

bool arrivals_recover(struct refusal *r)
{
	char *path = arrival_path("");
	DIR *dir = make_directories(path, 0700, r) ? opendir(path) : NULL;

	if (!dir)
		deny(r, "storage", "cannot open %s: %m", path);
	free(path);
	if (!dir)
		return false;
	for (struct dirent *e; (e = readdir(dir));) {
		json_t *note;

		if (e->d_name[0] == '.')
			continue;
		path = arrival_path(e->d_name);
		note = json_load_file(path, 0, NULL);
		if (recover(note))
			unlink(path);
		json_decref(note);
		free(path);
	}
	closedir(dir);
	return true;
}
