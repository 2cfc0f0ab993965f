/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * The sending half of MSRP: chunks, fair turns, responses, reports and their
 * timers. It writes into the caller's buffer and is told the time.
 *
 * A link is one connection. Its flows, one for each session, take turns a
 * chunk at a time. Within a flow, so do the oldest message that fits one chunk
 * and the oldest that does not. A flow stops when a window's worth is
 * unanswered, which lets the next hop slow one session and not the others.
 */
#ifndef PROTO_MSRP_SENDER_H
#define PROTO_MSRP_SENDER_H

#include <sys/queue.h>

#include "proto/map.h"
#include "proto/msrp.h"
#include "proto/ranges.h"

/* What a message or a chunk counts for, beside its body. */
#define MSRP_OVERHEAD 1024

struct msrp_txn;
struct msrp_flow;

struct msrp_limits {
	uint64_t window;
	uint64_t timeout; /* for a response, in ms */
	uint64_t report_timeout;
};

struct msrp_result {
	int status;
	const char *reason;
	/* The response or REPORT that decided it, if one did. */
	const struct msrp_head *head;
};

/* Whatever holds a message that is in no flow for now, in place of the flow. */
struct msrp_detour {
	void (*extended)(struct msrp_detour *detour);
	void (*abort)(struct msrp_detour *detour,
		      const struct msrp_result *result);
};

/* A message, or the part of one that a relay passes on. Its owner frees it. */
struct msrp_out {
	struct span method; /* absent for SEND */
	struct span to_path, from_path; /* absent for those of the flow */
	struct span lines; /* the other header lines */
	struct span id; /* the Message-ID, if REPORTs should find this */
	const char *data; /* the body, unless @read supplies it */
	bool (*read)(struct msrp_out *out, char *to, uint64_t at, size_t len);
	uint64_t start; /* of this part in its message */
	uint64_t len;
	uint64_t ready; /* how much of @len exists yet */
	uint64_t total;
	char flag; /* of the last chunk */
	bool has_body;
	bool no_response;
	bool wants_report;
	/* Called, unless NULL, for each 200. It must end no message. */
	void (*progress)(struct msrp_out *out);
	/* Called once, when nothing refers to @out any longer. */
	void (*done)(struct msrp_out *out, const struct msrp_result *result);

	uint64_t sent;
	uint64_t answered;
	struct ranges reported;
	struct msrp_detour *detour; /* or NULL */

	/* private: */
	struct msrp_flow *flow;
	struct msrp_out_list *list;
	uint64_t since;

	TAILQ_ENTRY(msrp_out) entry;
	LIST_HEAD(, msrp_txn) txns;
};

TAILQ_HEAD(msrp_out_list, msrp_out);
TAILQ_HEAD(msrp_flow_list, msrp_flow);

struct msrp_link {
	const struct msrp_limits *limits;
	/* Called when there is something new for msrp_link_fill(). */
	void (*wake)(struct msrp_link *link);
	struct buf urgent; /* whole frames that go before any chunk */

	/* private: */
	struct msrp_flow_list runnable, busy;
	struct map txns;
};

struct msrp_flow {
	struct span to_path, from_path;
	size_t chunk_size;

	struct msrp_link *link;
	uint64_t backlog; /* the memory that unfinished messages stand for */

	/* private: */
	struct msrp_out_list small, large, unanswered, unreported;
	struct map by_id;
	uint64_t in_flight;
	uint64_t since; /* when the oldest transaction was last answered */
	bool runnable, busy, large_next;

	TAILQ_HEAD(, msrp_txn) txns;
	TAILQ_ENTRY(msrp_flow) runnable_entry, busy_entry;
};

void msrp_link_init(struct msrp_link *link, const struct msrp_limits *limits,
		    void (*wake)(struct msrp_link *link));
/* Appends frames until @out holds @goal octets or nothing can be sent. */
void msrp_link_fill(struct msrp_link *link, struct buf *out, size_t goal,
		    uint64_t now);
bool msrp_link_has_output(const struct msrp_link *link);
void msrp_link_response(struct msrp_link *link, const struct msrp_head *head,
			uint64_t now);
/* Fails what is overdue with 408. True while it should be called again. */
bool msrp_link_expire(struct msrp_link *link, uint64_t now);

void msrp_flow_init(struct msrp_flow *flow, size_t chunk_size);
/* Messages wait until their flow has a link. */
void msrp_flow_attach(struct msrp_flow *flow, struct msrp_link *link);
/*
 * Leaves the link. Each unfinished message will go again on the next: whole, or
 * with @resume from its first chunk that has no response.
 */
void msrp_flow_detach(struct msrp_flow *flow, bool resume);
/* Fails every message, and leaves the link. */
void msrp_flow_close(struct msrp_flow *flow, int status, const char *reason);
/* False if a message with the same ID is under way. */
bool msrp_flow_send(struct msrp_flow *flow, struct msrp_out *out);
/* False if the REPORT is about no message that is still under way. */
bool msrp_flow_report(struct msrp_flow *flow, const struct msrp_head *head,
		      uint64_t now);

/* More of the body exists now. */
void msrp_out_extend(struct msrp_out *out, uint64_t ready);
/* Fails the message, and tells the peer if it has seen a part. */
void msrp_out_abort(struct msrp_out *out, int status, const char *reason);

#endif
