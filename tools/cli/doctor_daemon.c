// SPDX-License-Identifier: GPL-2.0-or-later
/* The doctor's checks of mcdatad, its SIP stack and its keys. */
#include <errno.h>
#include <time.h>

#include "doctor.h"
#include "key_report.h"
#include "proto/utc.h"

/* How long before a key expires the doctor asks for the next */
#define NOTICE (7 * 24 * 3600)

static void explain_absence(struct doctor *doctor)
{
	const char *path = daemon_socket_path(doctor->cli);
	int err = doctor->probe.daemon_error;
	/* The module works without a daemon, unless there has been one. */
	bool optional = err == ENOENT && !doctor->cli->socket &&
			!doctor->probe.module_error;

	if (err == ETIMEDOUT) {
		doctor_note(doctor, CHECK_DAEMON, RESULT_ERROR,
			    "mcdatad does not answer at %s", path);
		doctor_advise(
			doctor,
			"See whether it is stopped or overloaded, or run \"systemctl restart mcdatad\".");
	} else if (err == ENOENT || err == ECONNREFUSED) {
		doctor_note(
			doctor, CHECK_DAEMON,
			optional ? RESULT_WARNING : RESULT_ERROR,
			"mcdatad is not running at %s; sessions, short data and files need it",
			path);
		doctor_advise(
			doctor,
			"Run \"systemctl start mcdatad\", or give --socket. \"journalctl -u mcdatad\" says why it ended.");
	} else {
		doctor_note(doctor, CHECK_DAEMON, RESULT_ERROR,
			    "mcdatad cannot be reached at %s: %s", path,
			    strerror(err));
		doctor_advise(
			doctor,
			"Run as root or as the daemon's user, or join its socket-group.");
	}
}

static void check_stack(struct doctor *doctor, const json_t *stack)
{
	const char *name = member_text(stack, "name");

	if (!stack) {
		doctor_note(
			doctor, CHECK_STACK, RESULT_WARNING,
			"no SIP stack is attached, so sessions can only be made by hand");
		doctor_advise(
			doctor,
			"Run \"systemctl start mcdata-sipd\", or start your own stack.");
	} else if (json_is_true(json_object_get(stack, "ready"))) {
		doctor_note(doctor, CHECK_STACK, RESULT_OK, "%s is ready",
			    name);
	} else {
		doctor_note(doctor, CHECK_STACK, RESULT_ERROR,
			    "%s is not ready: %s", name,
			    member_text(stack, "reason"));
		doctor_advise(
			doctor,
			"If it cannot register, check proxy, server, user and password in [sip], and its log.");
	}
}

static bool has_status(const json_t *item, const char *status)
{
	return !strcmp(member_text(item, "status"), status);
}

static int64_t member_number(const json_t *item, const char *name)
{
	return json_integer_value(json_object_get(item, name));
}

static bool same_text(const json_t *a, const json_t *b, const char *name)
{
	return !strcmp(member_text(a, name), member_text(b, name));
}

static bool expires_soon(const json_t *item)
{
	int64_t expiry = member_number(item, "expiry");

	return expiry && expiry < time(NULL) + NOTICE;
}

/* A key set for the period @ahead of the present one, under a good certificate. */
static const json_t *find_key_set(const json_t *shown, int ahead)
{
	const json_t *certificates = json_object_get(shown, "certificates");
	const json_t *sets = json_object_get(shown, "key-sets");

	for (size_t c = 0; c < json_array_size(certificates); c++) {
		const json_t *kms = json_array_get(certificates, c);

		for (size_t i = 0; i < json_array_size(sets); i++) {
			const json_t *set = json_array_get(sets, i);

			if (has_status(kms, "active") &&
			    same_text(kms, set, "kms") &&
			    member_number(set, "key-period") ==
				    member_number(kms, "key-period") + ahead &&
			    (has_status(set, "active") ||
			     (ahead && has_status(set, "not-yet-active"))))
				return set;
		}
	}
	return NULL;
}

static void check_key_sets(struct doctor *doctor, const json_t *shown)
{
	const json_t *present = find_key_set(shown, 0);

	if (!json_array_size(json_object_get(shown, "certificates")))
		return;
	if (!present)
		doctor_note(
			doctor, CHECK_KEYS, RESULT_ERROR,
			"no key set is valid now: it or its KMS certificate is missing, expired or revoked");
	else if (expires_soon(present) && !find_key_set(shown, 1))
		doctor_note(doctor, CHECK_KEYS, RESULT_WARNING,
			    "the last key set expires at %s",
			    utc_format(member_number(present, "expiry")).text);
	else
		doctor_note(doctor, CHECK_KEYS, RESULT_OK,
			    "none is missing or has expired");
	doctor_advise(
		doctor,
		"Check the clock, fetch new documents from the KMS, and run \"mcdata key import FILE\".");
}

static void check_key(struct doctor *doctor, const json_t *key,
		      bool has_successor)
{
	const char *type = member_text(key, "type");

	if (!has_status(key, "active"))
		doctor_note(
			doctor, CHECK_KEYS, RESULT_ERROR,
			"%s %s for %s is %s, and there is no other to send with",
			report_key_type(key), member_text(key, "key-id"),
			member_text(key, "for"), member_text(key, "status"));
	else if (expires_soon(key) && !has_successor)
		doctor_note(doctor, CHECK_KEYS, RESULT_WARNING,
			    "%s %s for %s expires at %s", report_key_type(key),
			    member_text(key, "key-id"), member_text(key, "for"),
			    utc_format(member_number(key, "expiry")).text);
	else
		doctor_note(doctor, CHECK_KEYS, RESULT_OK,
			    "none is missing or has expired");
	if (!strcmp(type, "musik"))
		doctor_advise(
			doctor,
			"Check the clock, and have the server send it again: \"mcdata bearer join\".");
	else
		doctor_advise(
			doctor,
			"Check the clock. Make a new key with \"mcdata key make %s\", or take one with \"mcdata key import\".",
			type);
}

static bool same_holder(const json_t *a, const json_t *b)
{
	return same_text(a, b, "type") && same_text(a, b, "for");
}

/* A holder's keys are listed newest first. It sends with the first that has begun. */
static void check_keys(struct doctor *doctor, const json_t *keys)
{
	const json_t *checked = NULL;

	for (size_t i = 0; i < json_array_size(keys); i++) {
		const json_t *key = json_array_get(keys, i);

		if (same_holder(key, checked) ||
		    (has_status(key, "not-yet-active") &&
		     same_holder(key, json_array_get(keys, i + 1))))
			continue;
		check_key(doctor, key,
			  i && same_holder(key, json_array_get(keys, i - 1)));
		checked = key;
	}
}

void doctor_check_daemon(struct doctor *doctor)
{
	const json_t *status = doctor->probe.status;
	json_t *shown;

	if (!status) {
		explain_absence(doctor);
		return;
	}
	doctor_note(doctor, CHECK_DAEMON, RESULT_OK, "mcdatad %s is running",
		    member_text(status, "version"));
	if (json_is_false(json_object_get(status, "relay"))) {
		doctor_note(doctor, CHECK_DAEMON, RESULT_ERROR,
			    "mcdatad has no connection to its MSRP relay");
		doctor_advise(
			doctor,
			"Check uri, user and password in [relay], and the daemon's log.");
	}
	check_stack(doctor, json_object_get(status, "stack"));
	shown = daemon_call(&doctor->probe.daemon, request_new("key-show"));
	check_key_sets(doctor, shown);
	check_keys(doctor, json_object_get(shown, "keys"));
	json_decref(shown);
}
