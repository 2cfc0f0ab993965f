// SPDX-License-Identifier: LGPL-2.1-or-later
/* The requests that read. */
#include <errno.h>
#include <string.h>

#include "attr.h"
#include "reader.h"

static const struct {
	uint8_t cmd, name_type;
	const char *noun;
} objects[] = {
	[MCD_TUNNEL] = { MCDATA_CMD_TUNNEL_GET, MCDATA_A_TUNNEL_NAME,
			 "tunnel" },
	[MCD_RELAY] = { MCDATA_CMD_RELAY_GET, MCDATA_A_RELAY_NAME, "relay" },
	[MCD_MBMS] = { MCDATA_CMD_MBMS_GET, MCDATA_A_MBMS_NAME, "subchannel" },
};

struct walk {
	mcdata_tunnel_fn tunnel;
	mcdata_relay_fn relay;
	mcdata_mbms_fn mbms;
	void *arg;
	bool found;
};

static int visit(const struct mcdata_event *event, void *arg)
{
	struct walk *walk = arg;

	walk->found = true;
	if (event->tunnel)
		return walk->tunnel(event->tunnel, walk->arg);
	if (event->relay)
		return walk->relay(event->relay, walk->arg);
	return walk->mbms(event->mbms, walk->arg);
}

static int dump(struct mcdata *m, enum mcd_object object, const char *name,
		struct walk *walk)
{
	struct mcd_reader reader = {
		.fn = visit,
		.arg = walk,
		.dumping = object,
	};
	int err;

	mcd_begin(m, objects[object].cmd);
	mcd_put_string(m, objects[object].name_type, name);
	err = mcd_dump(m, mcd_reader_feed, &reader);
	if (!err) {
		/* The last relay gets the same answers as the others. */
		m->busy = true;
		err = mcd_reader_flush(&reader);
		m->busy = false;
	}
	mcd_reader_free(&reader);
	/* Linux 6.1 does not pass on the text of this error in a dump. */
	if ((!err || err == -ENOENT) && name && !walk->found)
		return mcd_fail(m, -ENOENT, "no such %s", objects[object].noun);
	return err;
}

int mcdata_tunnel_dump(struct mcdata *m, const char *name, mcdata_tunnel_fn fn,
		       void *arg)
{
	struct walk walk = { .tunnel = fn, .arg = arg };

	return dump(m, MCD_TUNNEL, name, &walk);
}

int mcdata_relay_dump(struct mcdata *m, const char *name, mcdata_relay_fn fn,
		      void *arg)
{
	struct walk walk = { .relay = fn, .arg = arg };

	return dump(m, MCD_RELAY, name, &walk);
}

int mcdata_mbms_dump(struct mcdata *m, const char *name, mcdata_mbms_fn fn,
		     void *arg)
{
	struct walk walk = { .mbms = fn, .arg = arg };

	return dump(m, MCD_MBMS, name, &walk);
}

static int read_summary(const struct nlmsghdr *nlh, void *arg)
{
	struct mcdata_summary *summary = arg;
	const struct nlattr *attr;
	int err;

	mnl_attr_for_each(attr, nlh, GENL_HDRLEN) {
		if (mnl_attr_get_type(attr) == MCDATA_A_SUMMARY_STATS)
			err = mcd_read_stats(attr, &summary->stats);
		else
			err = mcd_get_member(attr, &mcd_summary_layout,
					     summary);
		if (err)
			return err;
	}
	return 0;
}

int mcdata_summary_get(struct mcdata *m, struct mcdata_summary *summary)
{
	memset(summary, 0, sizeof(*summary));
	mcd_begin(m, MCDATA_CMD_SUMMARY_GET);
	return mcd_request(m, read_summary, summary);
}
