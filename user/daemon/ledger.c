// SPDX-License-Identifier: GPL-2.0-or-later
#include <stdlib.h>
#include <sys/queue.h>

#include "daemon/ledger.h"
#include "proto/map.h"

#define LINES_MAX 100000

struct line {
	struct span key;

	STAILQ_ENTRY(line) entry;
	char text[];
};

static STAILQ_HEAD(, line) lines = STAILQ_HEAD_INITIALIZER(lines);
static struct map by_key;
static size_t count;

static void put_key(struct buf *key, const struct sds_signal *signal,
		    const char *sender, const char *target)
{
	buf_add(key, signal->message, SDS_UUID_LEN);
	buf_add(key, signal->conversation, SDS_UUID_LEN);
	buf_span(key, span_of(sender));
	buf_byte(key, ' ');
	buf_span(key, span_of(target));
}

static void drop_oldest(void)
{
	struct line *line = STAILQ_FIRST(&lines);

	STAILQ_REMOVE_HEAD(&lines, entry);
	map_del(&by_key, &line->key);
	count--;
	free(line);
}

void ledger_add(const struct sds_signal *signal, const char *sender,
		const char *target)
{
	struct buf key = {};
	struct line *line;

	put_key(&key, signal, sender, target);
	line = xmalloc(sizeof(*line) + key.n);
	line->key = span_at(memcpy(line->text, key.p, key.n), key.n);
	buf_free(&key);
	if (!map_add(&by_key, &line->key)) {
		free(line);
		return;
	}
	STAILQ_INSERT_TAIL(&lines, line, entry);
	if (++count > LINES_MAX)
		drop_oldest();
}

bool ledger_has(const struct sds_signal *signal, const char *sender,
		const char *target)
{
	struct buf key = {};
	bool found;

	put_key(&key, signal, sender, target);
	found = map_find(&by_key, buf_view(&key));
	buf_free(&key);
	return found;
}

void ledger_clear(void)
{
	while (count)
		drop_oldest();
}
