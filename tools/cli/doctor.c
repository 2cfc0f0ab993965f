// SPDX-License-Identifier: GPL-2.0-or-later
#include "doctor.h"

#include <stdlib.h>
#include <sys/timex.h>
#include <time.h>

#include "output.h"
#include "proto/utc.h"

/* Of each check. One wrong setting can give a finding for every tunnel. */
#define FINDINGS_MAX 5
/* The start of 2025, which is before any release */
#define EARLIEST_TIME 1735689600

static const char *const check_names[] = {
	[CHECK_MODULE] = "module",	 [CHECK_CIPHER] = "cipher",
	[CHECK_ROUTE] = "route",	 [CHECK_RP_FILTER] = "rp-filter",
	[CHECK_MULTICAST] = "multicast", [CHECK_MTU] = "mtu",
	[CHECK_CLOCK] = "clock",	 [CHECK_DAEMON] = "daemon",
	[CHECK_STACK] = "stack",	 [CHECK_KEYS] = "keys",
};

static const char *const result_names[] = {
	[RESULT_SKIPPED] = "skipped",
	[RESULT_OK] = "ok",
	[RESULT_WARNING] = "warning",
	[RESULT_ERROR] = "error",
};

static void add_finding(struct doctor *doctor, enum check check,
			enum result result, const char *reason)
{
	json_t *findings = doctor->checks[check].findings;

	/* The worst one is never among those left out. */
	if (json_array_size(findings) >= FINDINGS_MAX &&
	    result <= doctor->checks[check].result) {
		doctor->checks[check].omitted++;
		return;
	}
	doctor->latest = json_pack("{ss so}", "result", result_names[result],
				   "reason", output_json_text(reason));
	json_array_append_new(findings, doctor->latest);
}

void doctor_note(struct doctor *doctor, enum check check, enum result result,
		 const char *format, ...)
{
	struct verdict *verdict = &doctor->checks[check];
	char *reason;
	va_list ap;

	va_start(ap, format);
	reason = xvprintf(format, ap);
	va_end(ap);
	doctor->latest = NULL;
	if (result >= RESULT_WARNING)
		add_finding(doctor, check, result, reason);
	if (verdict->reason && result <= verdict->result) {
		free(reason);
		return;
	}
	free(verdict->reason);
	verdict->reason = reason;
	verdict->result = result;
}

void doctor_advise(struct doctor *doctor, const char *format, ...)
{
	char *remedy;
	va_list ap;

	if (!doctor->latest)
		return;
	va_start(ap, format);
	remedy = xvprintf(format, ap);
	va_end(ap);
	output_json_word(doctor->latest, "remedy", remedy);
	free(remedy);
}

static void check_clock(struct doctor *doctor)
{
	struct timex timex = {};
	time_t now = time(NULL);

	if (now < EARLIEST_TIME)
		doctor_note(
			doctor, CHECK_CLOCK, RESULT_ERROR,
			"the clock says %s, so keys and certificates will be refused",
			utc_format(now).text);
	else if (adjtimex(&timex) < 0)
		doctor_note(doctor, CHECK_CLOCK, RESULT_SKIPPED,
			    "its state cannot be read: %m");
	else if (timex.status & STA_UNSYNC)
		doctor_note(
			doctor, CHECK_CLOCK, RESULT_WARNING,
			"the clock is not synchronised; key messages fail once it is off by max-skew");
	else
		doctor_note(doctor, CHECK_CLOCK, RESULT_OK, "synchronised");
	doctor_advise(
		doctor,
		"Run an NTP client, such as chrony, or \"timedatectl set-ntp true\".");
}

static void print_line(struct cli *cli, const char *result, enum check check,
		       const char *text)
{
	fprintf(cli->out, "%-8s %-10s ", result,
		*result ? check_names[check] : "");
	output_text(cli->out, text);
	fputc('\n', cli->out);
}

static void print_check(struct doctor *doctor, enum check check)
{
	const struct verdict *verdict = &doctor->checks[check];
	struct cli *cli = doctor->cli;

	if (verdict->result < RESULT_WARNING)
		print_line(cli, result_names[verdict->result], check,
			   verdict->reason);
	for (size_t i = 0; i < json_array_size(verdict->findings); i++) {
		const json_t *finding = json_array_get(verdict->findings, i);

		print_line(cli, member_text(finding, "result"), check,
			   member_text(finding, "reason"));
		print_line(cli, "", check, member_text(finding, "remedy"));
	}
	if (verdict->omitted)
		fprintf(cli->out, "%20sand %zu more\n", "", verdict->omitted);
}

static json_t *check_json(const struct doctor *doctor, enum check check)
{
	const struct verdict *verdict = &doctor->checks[check];

	return json_pack("{ss ss so sO so}", "check", check_names[check],
			 "result", result_names[verdict->result], "reason",
			 output_json_text(verdict->reason), "findings",
			 verdict->findings, "omitted",
			 output_json_number(verdict->omitted));
}

static void examine(struct doctor *doctor)
{
	doctor_check_module(doctor);
	if (!doctor->probe.module_error) {
		doctor_check_subchannel_keys(doctor);
		doctor_check_network(doctor);
	}
	check_clock(doctor);
	doctor_check_daemon(doctor);
	for (enum check check = 0; check < CHECKS; check++)
		doctor_note(doctor, check, RESULT_SKIPPED, "nothing to check");
}

void doctor_run(struct cli *cli)
{
	struct doctor doctor = { .cli = cli };
	bool failed = false;

	if (!cli_parsed(cli))
		return;
	for (enum check check = 0; check < CHECKS; check++)
		doctor.checks[check].findings = json_array();
	probe_open(cli, &doctor.probe);
	examine(&doctor);
	probe_close(&doctor.probe);

	for (enum check check = 0; check < CHECKS; check++) {
		if (cli->json)
			output_json_item(cli, check_json(&doctor, check));
		else
			print_check(&doctor, check);
		failed |= doctor.checks[check].result == RESULT_ERROR;
		free(doctor.checks[check].reason);
		json_decref(doctor.checks[check].findings);
	}
	output_json_end(cli);
	if (failed)
		cli_fail(cli, "the doctor found errors");
}
