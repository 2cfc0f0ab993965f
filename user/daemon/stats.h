/* SPDX-License-Identifier: GPL-2.0-or-later */
/* What the daemon counts. */
#ifndef DAEMON_STATS_H
#define DAEMON_STATS_H

#include <jansson.h>
#include <stdint.h>

struct stats {
	uint64_t sessions, connections, relay_clients;
	uint64_t sessions_opened, connections_refused, connection_errors;
	uint64_t octets_received, octets_sent;
	uint64_t chunks_received, chunks_refused, chunks_relayed;
	uint64_t messages_received, messages_sent, messages_forwarded;
	uint64_t files_received, files_sent, deliveries_failed;
	uint64_t reloads, reloads_failed;
	uint64_t mbms_packets_sent, mbms_octets_sent, mbms_packets_received;
	uint64_t mbms_acknowledged, mbms_repairs;
};

extern struct stats stats;

/* An array with the name, type, help and value of each. */
json_t *stats_json(void);

#endif
