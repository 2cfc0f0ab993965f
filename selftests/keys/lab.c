// SPDX-License-Identifier: GPL-2.0-or-later
#include "lab.h"

#include <stdio.h>
#include <stdlib.h>

void lab_init(struct lab *lab, const char *uri)
{
	*lab = (struct lab){ .certificate.period = LAB_PERIOD };
	snprintf(lab->certificate.uri, sizeof(lab->certificate.uri), "%s", uri);
	if (ibc_make_master(&lab->master, &lab->certificate.keys))
		abort();
}

void lab_enrol(const struct lab *lab, struct keyring *ring, const char *user,
	       int64_t time)
{
	const struct kms_certificate *c = &lab->certificate;
	struct kms_key_set set;
	struct fault fault;

	if (!keyring_add_certificate(ring, c, &fault) ||
	    !kms_issue(&set, &lab->master, c, user, kms_period_number(c, time),
		       &fault) ||
	    !keyring_add_set(ring, &set, &fault))
		abort();
}

const struct keyring *lab_ring(void)
{
	static struct keyring ring;
	struct lab lab;

	if (!ring.set_count) {
		lab_init(&lab, LAB_KMS);
		lab_enrol(&lab, &ring, ALICE, LAB_NOW);
		lab_enrol(&lab, &ring, BOB, LAB_NOW);
		lab_enrol(&lab, &ring, SERVER, LAB_NOW);
	}
	return &ring;
}
