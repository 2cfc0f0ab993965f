/* SPDX-License-Identifier: GPL-2.0-or-later */
/* mcdata doctor: checks of what commonly goes wrong, and their findings. */
#ifndef CLI_DOCTOR_H
#define CLI_DOCTOR_H

#include "probe.h"

enum check {
	CHECK_MODULE,
	CHECK_CIPHER,
	CHECK_ROUTE,
	CHECK_RP_FILTER,
	CHECK_MULTICAST,
	CHECK_MTU,
	CHECK_CLOCK,
	CHECK_DAEMON,
	CHECK_STACK,
	CHECK_KEYS,
	CHECKS,
};

/* From the best to the worst */
enum result {
	RESULT_SKIPPED,
	RESULT_OK,
	RESULT_WARNING,
	RESULT_ERROR,
};

/* What one check has found so far */
struct verdict {
	enum result result; /* the worst */
	char *reason; /* the first with that result */
	json_t *findings;
	size_t omitted;
};

struct doctor {
	struct cli *cli;
	struct probe probe;
	struct verdict checks[CHECKS];
	json_t *latest; /* the finding that doctor_advise() completes */
};

/* Record a result. A warning or an error is followed by doctor_advise(). */
__printf(4, 5) void doctor_note(struct doctor *doctor, enum check check,
				enum result result, const char *format, ...);
__printf(2, 3) void doctor_advise(struct doctor *doctor, const char *format,
				  ...);

void doctor_check_module(struct doctor *doctor);
/* These two need a module that can be read. */
void doctor_check_subchannel_keys(struct doctor *doctor);
void doctor_check_network(struct doctor *doctor);
void doctor_check_daemon(struct doctor *doctor);

void doctor_run(struct cli *cli);

#endif /* CLI_DOCTOR_H */
