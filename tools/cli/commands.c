// SPDX-License-Identifier: GPL-2.0-or-later
/* The top level of the command tree. */
#include "apply.h"
#include "batch.h"
#include "command.h"
#include "daemon_verbs.h"
#include "doctor.h"
#include "key.h"
#include "mbms.h"
#include "monitor.h"
#include "overview.h"
#include "relay.h"
#include "state.h"
#include "tunnel.h"

const struct command commands[] = {
	{
		.name = "tunnel",
		.verbs = tunnel_verbs,
		.summary = "GRE tunnels between an mcdata device and a peer",
		.help = LEG_HELP,
	},
	{
		.name = "relay",
		.verbs = relay_verbs,
		.summary =
			"Relays that pass packets from each leg to the others",
		.help = LEG_HELP,
	},
	{
		.name = "mbms",
		.verbs = mbms_verbs,
		.summary = "Multicast subchannels protected by SRTP or SRTCP",
	},
	{
		.name = "session",
		.verbs = session_verbs,
		.summary = "Sessions of mcdatad, set up by name or by SDP",
	},
	{
		.name = "sds",
		.verbs = sds_verbs,
		.summary = "Short data: text, links, locations and status",
	},
	{
		.name = "fd",
		.verbs = fd_verbs,
		.summary = "File distribution",
	},
	{
		.name = "inbox",
		.verbs = inbox_verbs,
		.summary = "What this client has received",
	},
	{
		.name = "ipcon",
		.verbs = ipcon_verbs,
		.summary = "IP connectivity sessions of mcdatad",
	},
	{
		.name = "status",
		.run = status_run,
		.flags = COMMAND_JSON,
		.summary =
			"Show mcdatad's role and address, and if SIP is ready",
	},
	{
		.name = "reload",
		.run = reload_run,
		.summary = "Have mcdatad and mcdata-sipd read their file again",
	},
	{
		.name = "metrics",
		.run = metrics_run,
		.summary =
			"Print the counters of daemon and module for Prometheus",
	},
	{
		.name = "key",
		.verbs = key_verbs,
		.summary = "MIKEY-SAKKE messages, and the daemon's keys",
	},
	{
		.name = "bearer",
		.verbs = bearer_verbs,
		.summary = "The daemon's MBMS bearers, and who listens to them",
	},
	{
		.name = "kms",
		.verbs = kms_verbs,
		.summary = "A key management server for a laboratory",
	},
	{
		.name = "overview",
		.run = overview_run,
		.flags = COMMAND_JSON | COMMAND_DEFAULT,
		.summary =
			"Show objects, drops, sessions, bearers and keys at a glance",
	},
	{
		.name = "doctor",
		.run = doctor_run,
		.flags = COMMAND_JSON,
		.summary = "Look for common faults, and say how to mend them",
		.help = "Checks the module, its cipher, routes, rp_filter, multicast, the MTU, the clock,\n"
			"the daemon, its SIP stack and the keys. Fails on an error, not on a warning.\n",
	},
	{
		.name = "show",
		.run = state_show,
		.flags = COMMAND_JSON | COMMAND_BATCH,
		.summary = "Show the module's totals and every object",
	},
	{
		.name = "summary",
		.run = state_summary,
		.flags = COMMAND_JSON | COMMAND_BATCH,
		.summary = "Show the totals of this network namespace",
	},
	{
		.name = "monitor",
		.run = monitor_run,
		.flags = COMMAND_JSON,
		.usage = "[nomiss] [count N] [timeout TIME]",
		.summary = "Print events as they happen",
		.help = "The event \"overrun\" means that some were lost. While a monitor runs, a packet\n"
			"that matches no tunnel is reported as \"miss\" and held for three seconds;\n"
			"nomiss leaves such packets alone.\n",
	},
	{
		.name = "batch",
		.run = batch_run,
		.usage = "FILE",
		.summary = "Run the commands in a file",
		.help = "One command a line, without the word mcdata. - is standard input, # starts a\n"
			"comment, and \\ at the end of a line continues it. Nothing runs if a line is\n"
			"wrongly worded. The first line that fails ends the batch; those before it stay.\n",
	},
	{
		.name = "save",
		.run = state_save,
		.summary = "Print the configuration, as a file for apply",
		.help = "Keys, devices and objects that have an owner are left out.\n",
	},
	{
		.name = "apply",
		.run = apply_run,
		.usage = "FILE [dry-run]",
		.summary = "Make the configuration match a file",
		.help = "The file holds \"tunnel add\", \"relay add\" and \"mbms add\" lines, as from save.\n"
			"Only what differs is changed, and what the file lacks is deleted, unless it has\n"
			"an owner. A bad line changes nothing. dry-run prints the changes instead.\n",
	},
	{},
};
