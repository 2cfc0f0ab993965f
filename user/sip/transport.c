// SPDX-License-Identifier: GPL-2.0-or-later
#include <sofia-sip/sip_header.h>
#include <sofia-sip/su_log.h>
#include <sofia-sip/tport_tag.h>
#include <stdio.h>
#include <stdlib.h>

#include "service/log.h"
#include "sip/credentials.h"
#include "sip/hops.h"
#include "sip/identity.h"
#include "sip/loop.h"
#include "sip/verdict.h"

#define TRANSPORTS (HOP_TLS + 1)
#define KEEPALIVE_MS 30000
#define PARTIAL_MESSAGE_MS 30000
#define CONNECTION_QUEUE 1000 /* messages; the most that the library allows */
#define UDP_BUFFER (4 << 20)
#define CHAIN_DEPTH 8
#define LIBRARY_LOG_LEVEL 3

/* The sockets to have, and a text that changes when they must. */
struct plan {
	char *urls[SIP_LISTEN_MAX + TRANSPORTS];
	size_t count;
	unsigned int transports; /* a bit for each that has a socket */
	bool unrouted;
	bool wants_tcp; /* on the port that UDP gets */
	struct buf stamp;
};

nta_agent_t *agent;

static msg_mclass_t *parser;
static char *bound; /* the stamp of the plan in force, while it is up */
static char *authorities[TRANSPORTS];
static char tls_fault[100];
static void (*distrusted)(const char *why);

static __printf(2, 0) void library_log(void *arg, const char *fmt, va_list ap)
{
	char *text = xvprintf(fmt, ap);
	struct span line = span_trim(span_of(text));

	if (line.n)
		log_peer("sofia-sip: %.*s", (int)line.n, line.p);
	/* Only here does it say why it will not have a certificate. */
	if (strstr(text, "Peer Subject Mismatch")) {
		snprintf(tls_fault, sizeof(tls_fault), "it names another host");
	} else if (span_skip(&line, "err ")) {
		span_cut(&line, ':');
		snprintf(tls_fault, sizeof(tls_fault), "%.*s", (int)line.n,
			 line.p ? line.p : "");
		if (distrusted)
			distrusted(tls_fault);
	}
	free(text);
}

void transport_on_distrust(void (*tell)(const char *why))
{
	distrusted = tell;
}

void transport_start(void)
{
	su_log_redirect(NULL, library_log, NULL);
	parser = must(sip_extend_mclass(NULL));
	/* A URL of -1 is the library's way to ask for no socket yet. */
	agent = must(nta_agent_create(loop, (const url_string_t *)-1, NULL,
				      NULL, /* NOLINT */
				      NTATAG_UA(true), NTATAG_MCLASS(parser),
				      NTATAG_MERGE_482(true),
				      NTATAG_MAXSIZE(SIP_MESSAGE_MAX),
				      NTATAG_UDP_MTU(65535),
				      NTATAG_CLIENT_RPORT(true),
				      NTATAG_TCP_RPORT(true),
				      NTATAG_TLS_RPORT(true),
				      NTATAG_EXTRA_100(true),
				      NTATAG_USE_NAPTR(false), TAG_END()));
}

static void forget_sockets(void)
{
	free(bound);
	bound = NULL;
	for (size_t i = 0; i < TRANSPORTS; i++) {
		free(authorities[i]);
		authorities[i] = NULL;
	}
}

void transport_stop(void)
{
	nta_agent_destroy(agent);
	forget_sockets();
	free(parser);
}

static void note_transport(struct span *uri, void *arg)
{
	const struct hop *hop = &container_of(uri, struct server, uri)->address;

	if (hop->host)
		*(unsigned int *)arg |= 1U << hop->transport;
}

static unsigned int listened_on(const struct config *c)
{
	unsigned int bits = 0;

	for (size_t i = 0; i < c->sip.listen_count; i++)
		bits |= 1U << c->sip.listen[i].transport;
	return bits;
}

static bool uses_tls(const struct config *c)
{
	return (listened_on(c) & 1U << HOP_TLS) ||
	       (hop_outbound(c)->host && hop_outbound(c)->transport == HOP_TLS);
}

bool transport_check(const struct config *c, struct refusal *r)
{
	const struct hop *outbound = hop_outbound(c);
	unsigned int needed = 0, have = listened_on(c);

	if (!outbound->host && !have)
		return deny(r, "config", "[sip] needs proxy or listen");
	if (outbound->host)
		have |= 1U << outbound->transport;
	map_each(&c->sip.servers, note_transport, &needed);
	if (needed & ~have)
		return deny(
			r, "config",
			"[sip] needs a listen for the transport of each [server]");
	if (!c->sip.certificate && uses_tls(c) && !c->sip.proxy.host)
		return deny(r, "config",
			    "with no SIP core, [sip] needs a certificate");
	return !uses_tls(c) || credentials_check(&c->sip, r);
}

/* Port 0 is any. */
static void plan_socket(struct plan *plan, const char *host, uint16_t port,
			enum hop_transport transport)
{
	struct buf url = {};

	buf_str(&url, transport == HOP_TLS ? "sips:" : "sip:");
	buf_printf(&url, strchr(host, ':') ? "[%s]" : "%s", host);
	if (port)
		buf_printf(&url, ":%u", port);
	else
		buf_str(&url, ":*");
	buf_printf(&url, ";transport=%s", hop_transport_names[transport]);
	plan->urls[plan->count++] = buf_cstr(&url);
	plan->transports |= 1U << transport;
	buf_printf(&plan->stamp, "%s ", url.p);
}

static bool is_wildcard(const char *host)
{
	return strspn(host, "0.:") == strlen(host);
}

static void plan_make(struct plan *plan)
{
	const struct hop *outbound = hop_outbound(config);
	char source[ADDRESS_SIZE];
	bool routed = outbound->host && hop_source(outbound, source);

	*plan = (struct plan){};
	for (size_t i = 0; i < config->sip.listen_count; i++) {
		const struct hop *hop = &config->sip.listen[i];
		bool follows = outbound->host && is_wildcard(hop->host);

		plan->unrouted |= follows && !routed;
		plan_socket(plan, follows && routed ? source : hop->host,
			    hop->port, hop->transport);
	}
	if (outbound->host && !(plan->transports & 1U << outbound->transport)) {
		plan->unrouted |= !routed;
		plan->wants_tcp = !plan->count &&
				  outbound->transport == HOP_UDP;
		plan_socket(plan, routed ? source : "", 0, outbound->transport);
	}
	if (uses_tls(config))
		credentials_stamp(&config->sip, &plan->stamp);
}

static void plan_free(struct plan *plan)
{
	for (size_t i = 0; i < plan->count; i++)
		free(plan->urls[i]);
	buf_free(&plan->stamp);
}

bool transport_is_stale(void)
{
	struct refusal ignored = {};
	struct plan plan;
	bool stale;

	plan_make(&plan);
	/* While there is no route, the old address may yet come back. */
	stale = !plan.unrouted &&
		(!bound || strcmp(bound, buf_cstr(&plan.stamp)) != 0);
	plan_free(&plan);
	/* Nor is a certificate whose key has yet to follow a reason to stop. */
	return stale &&
	       (!uses_tls(config) || credentials_check(&config->sip, &ignored));
}

static bool listen_at(const char *url, const char *tls_directory,
		      struct refusal *r)
{
	if (!nta_agent_add_tport(
		    agent, URL_STRING_MAKE(url),
		    TPTAG_CERTIFICATE(tls_directory),
		    TPTAG_TLS_VERIFY_POLICY(TPTLS_VERIFY_SUBJECTS_OUT |
					    TPTLS_VERIFY_IN),
		    TPTAG_TLS_VERIFY_DEPTH(CHAIN_DEPTH),
		    TPTAG_KEEPALIVE(KEEPALIVE_MS), TPTAG_PONG2PING(true),
		    TPTAG_TIMEOUT(PARTIAL_MESSAGE_MS),
		    TPTAG_QUEUESIZE(CONNECTION_QUEUE),
		    TPTAG_UDP_RMEM(UDP_BUFFER), TAG_END()))
		return true;
	return deny(r, "failed", "cannot listen at %s: %m", url);
}

static void note_authorities(void)
{
	for (tport_t *tp = tport_primaries(nta_agent_tports(agent)); tp;
	     tp = tport_next(tp)) {
		const tp_name_t *name = tport_name(tp);
		char **slot = &authorities[transport_of(tp)];

		if (!*slot)
			*slot = xprintf("%s:%s", name->tpn_host,
					name->tpn_port);
	}
}

/* A proxy may move a large request from UDP to TCP. */
static void listen_on_tcp_too(void)
{
	char *url = xprintf("sip:%s;transport=tcp", authorities[HOP_UDP]);
	struct refusal ignored = {};

	listen_at(url, "", &ignored);
	free(url);
}

bool transport_bind(struct refusal *r)
{
	struct credentials tls = { .key_fd = -1 };
	struct plan plan;

	/* It complains at length of a client that has no certificate. */
	su_log_set_level(NULL, 0);
	plan_make(&plan);
	if (!plan.unrouted &&
	    (!uses_tls(config) || credentials_open(&tls, r))) {
		for (size_t i = 0; i < plan.count && !r->code; i++)
			listen_at(plan.urls[i], tls.directory, r);
		bound = xstrdup(buf_cstr(&plan.stamp));
		note_authorities();
		if (plan.wants_tcp && !r->code)
			listen_on_tcp_too();
	}
	su_log_set_level(NULL, LIBRARY_LOG_LEVEL);
	credentials_close(&tls);
	plan_free(&plan);
	if (r->code) {
		if (nta_agent_tports(agent))
			nta_agent_close_tports(agent);
		forget_sockets();
	}
	return !r->code;
}

bool transport_is_up(void)
{
	return bound;
}

const char *transport_authority(enum hop_transport transport)
{
	for (size_t i = 0; i < TRANSPORTS; i++)
		if (authorities[(transport + i) % TRANSPORTS])
			return authorities[(transport + i) % TRANSPORTS];
	return "unreachable.invalid";
}

void transport_explain(enum hop_transport transport, bool timed_out,
		       struct refusal *r)
{
	if (transport == HOP_TLS && *tls_fault && is_client())
		refuse(r, 503, 0, "the next hop's certificate is refused: %s",
		       tls_fault);
	if (timed_out)
		refuse(r, 408, 0, "the next hop does not answer");
	refuse(r, 503, 0, "the next hop cannot be reached%s",
	       transport == HOP_TLS ? ", or refuses our certificate" : "");
	*tls_fault = '\0';
}

enum hop_transport transport_of(const tport_t *connection)
{
	if (tport_has_tls(connection))
		return HOP_TLS;
	return tport_is_udp(connection) ? HOP_UDP : HOP_TCP;
}

static void on_broken(tp_stack_t *stack, tp_client_t *client, tport_t *tp,
		      msg_t *msg, int error)
{
	struct flow *flow = (struct flow *)client;

	flow_release(flow);
	flow->broken(flow);
}

void flow_hold(struct flow *flow, tport_t *connection,
	       void (*broken)(struct flow *flow))
{
	if (connection == flow->connection)
		return;
	flow_release(flow);
	if (!tport_is_secondary(connection))
		return;
	flow->connection = tport_ref(connection);
	flow->broken = broken;
	flow->ticket = tport_pend(connection, NULL, on_broken,
				  (tp_client_t *)flow);
}

void flow_release(struct flow *flow)
{
	if (!flow->connection)
		return;
	tport_release(flow->connection, flow->ticket, NULL, NULL,
		      (tp_client_t *)flow, false);
	tport_unref(flow->connection);
	flow->connection = NULL;
}
