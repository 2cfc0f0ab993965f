// SPDX-License-Identifier: GPL-2.0-or-later
#include <unistd.h>

#include "daemon/files.h"
#include "daemon/overflow.h"

bool overflow_add(struct overflow *o, const struct chunk *chunk)
{
	if (overflow_is_empty(o)) {
		o->base = chunk->at;
		o->from = chunk->at;
		o->to = chunk->at;
	}
	if (chunk->at != o->to || (overflow_is_empty(o) && !chunk->data.n))
		return false;
	if (!o->is_open)
		o->fd = state_scratch_file();
	o->is_open = o->fd >= 0;
	if (!o->is_open || !write_at(o->fd, chunk->data, o->to - o->base))
		return false;
	o->to += chunk->data.n;
	o->flag = chunk->flag;
	return true;
}

bool overflow_take(struct overflow *o, size_t max, struct buf *store,
		   struct chunk *chunk)
{
	size_t len = o->to - o->from < max ? o->to - o->from : max;

	*chunk = (struct chunk){ .at = o->from,
				 .data = span_at(buf_room(store, len), len),
				 .flag = MSRP_MORE };
	o->from += len;
	if (overflow_is_empty(o))
		chunk->flag = o->flag;
	return read_at(o->fd, store->p, len, chunk->at - o->base);
}

void overflow_free(struct overflow *o)
{
	if (o->is_open)
		close(o->fd);
	*o = (struct overflow){};
}
