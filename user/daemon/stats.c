// SPDX-License-Identifier: GPL-2.0-or-later
#include <string.h>

#include "common/util.h"
#include "daemon/stats.h"

struct stats stats;

static const struct {
	const char *name;
	const uint64_t *value;
	const char *help;
} metrics[] = {
	{ "sessions", &stats.sessions, "Sessions that exist." },
	{ "connections", &stats.connections, "MSRP connections that exist." },
	{ "relay_clients", &stats.relay_clients,
	  "Clients that hold a path at this relay." },
	{ "sessions_opened_total", &stats.sessions_opened,
	  "Sessions that came up." },
	{ "connections_refused_total", &stats.connections_refused,
	  "Connections turned away at a limit." },
	{ "connection_errors_total", &stats.connection_errors,
	  "Connections that ended in an error." },
	{ "rx_bytes_total", &stats.octets_received,
	  "Octets read from MSRP connections." },
	{ "tx_bytes_total", &stats.octets_sent,
	  "Octets written to MSRP connections." },
	{ "chunks_received_total", &stats.chunks_received,
	  "MSRP requests received." },
	{ "chunks_refused_total", &stats.chunks_refused,
	  "MSRP requests refused." },
	{ "chunks_relayed_total", &stats.chunks_relayed,
	  "MSRP requests passed on as a relay." },
	{ "messages_received_total", &stats.messages_received,
	  "Short data messages received." },
	{ "messages_sent_total", &stats.messages_sent,
	  "Short data messages sent with success." },
	{ "messages_forwarded_total", &stats.messages_forwarded,
	  "Copies of messages forwarded with success." },
	{ "files_received_total", &stats.files_received, "Files stored." },
	{ "files_sent_total", &stats.files_sent, "Files sent with success." },
	{ "deliveries_failed_total", &stats.deliveries_failed,
	  "Messages and files that did not reach a receiver." },
	{ "reloads_total", &stats.reloads,
	  "Configurations loaded on request." },
	{ "reloads_failed_total", &stats.reloads_failed,
	  "Reloads that changed nothing because of an error." },
	{ "bearer_tx_packets_total", &stats.mbms_packets_sent,
	  "MSRP frames sent on MBMS bearers." },
	{ "bearer_tx_bytes_total", &stats.mbms_octets_sent,
	  "Octets of the frames sent on bearers." },
	{ "bearer_rx_packets_total", &stats.mbms_packets_received,
	  "MSRP frames received from bearers." },
	{ "bearer_acknowledged_total", &stats.mbms_acknowledged,
	  "Copies of messages that a bearer made unnecessary." },
	{ "bearer_repairs_total", &stats.mbms_repairs,
	  "Messages and ranges of files sent by unicast after all." },
};

json_t *stats_json(void)
{
	json_t *list = json_array();

	for (size_t i = 0; i < ARRAY_SIZE(metrics); i++) {
		const char *type = strstr(metrics[i].name, "_total") ?
					   "counter" :
					   "gauge";

		json_array_append_new(list,
				      json_pack("{ssssss sI}", "name",
						metrics[i].name, "type", type,
						"help", metrics[i].help,
						"value",
						(json_int_t)*metrics[i].value));
	}
	return list;
}
