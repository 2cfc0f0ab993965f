/* SPDX-License-Identifier: GPL-2.0-or-later */
/* A KMS with fresh secrets, for tests, fuzz targets and benchmarks. */
#ifndef KEYS_LAB_H
#define KEYS_LAB_H

#include "proto/mikey.h"

#define LAB_KMS "kms.example.org"
#define LAB_PERIOD 2592000
#define LAB_NOW 1800000000
#define ALICE "sip:alice@example.org"
#define BOB "sip:bob@example.org"
#define SERVER "sip:server@example.org"

struct lab {
	struct ibc_master master;
	struct kms_certificate certificate;
};

void lab_init(struct lab *lab, const char *uri);
/* Gives @ring the certificate, and the keys of @user for @time. */
void lab_enrol(const struct lab *lab, struct keyring *ring, const char *user,
	       int64_t time);
/* A ring of one KMS with ALICE, BOB and SERVER at LAB_NOW. Never freed. */
const struct keyring *lab_ring(void);

#endif
